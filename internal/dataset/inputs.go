package dataset

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/internal/format"
	"github.com/ptd/ptd/internal/spec"
	"github.com/ptd/ptd/internal/store"
	"github.com/ptd/ptd/solver/tensor"
)

// Inputs is the files that a spec names, fetched once and digested.
type Inputs struct {
	spec  *spec.Spec
	blobs map[string]*store.Blob
	// Earlier is set for new data that is to be read as a run's was.
	Earlier *format.Settled
}

// FetchInputs fetches every input of a spec, in which it first expands patterns. Close the result.
func FetchInputs(ctx context.Context, from store.Store, sp *spec.Spec) (*Inputs, error) {
	var data []string
	for _, pattern := range sp.Data {
		matches, err := store.Glob(ctx, from, pattern)
		if err != nil {
			return nil, err
		}
		data = append(data, matches...)
	}
	sp.Data = data
	in := &Inputs{spec: sp, blobs: map[string]*store.Blob{}}
	_, err := sp.MapInputs(func(location string) (string, error) {
		if in.blobs[location] != nil {
			return location, nil
		}
		blob, err := store.Fetch(ctx, from, location)
		if err == nil {
			in.blobs[location] = blob
		}
		return location, err
	})
	if err != nil {
		in.Close()
		return nil, err
	}
	return in, nil
}

// Close releases the files.
func (in *Inputs) Close() {
	for _, blob := range in.blobs {
		blob.Close()
	}
}

// Blob returns the input at one of the spec's locations.
func (in *Inputs) Blob(location string) *store.Blob { return in.blobs[location] }

// Identify returns the identity of the job that runs a command on these inputs.
func (in *Inputs) Identify(command spec.Command) (string, error) {
	return in.spec.Identify(command, func(location string) (string, error) { return in.blobs[location].Digest, nil })
}

// ReadingMemory guesses, from the files' sizes, at the memory that reading them takes.
func (in *Inputs) ReadingMemory() (bytes int64) {
	for _, blob := range in.blobs {
		bytes += 10 * blob.Size
	}
	return bytes
}

// Digests returns each input's SHA-256, by location.
func (in *Inputs) Digests() map[string]string {
	digests := map[string]string{}
	for location, blob := range in.blobs {
		digests[location] = blob.Digest
	}
	return digests
}

// checkUnchanged catches a local file that was overwritten between its digest and its reading.
func (in *Inputs) checkUnchanged() error {
	for location, blob := range in.blobs {
		if blob.Changed() {
			return fault.Inputf("%s changed while it was being read; run the job again once it is complete", location)
		}
	}
	return nil
}

func (in *Inputs) file(location string) format.File {
	return format.File{Name: location, SectionReader: in.blobs[location].Reader()}
}

func (in *Inputs) source() format.Source {
	source := format.Source{Variable: in.spec.Variable, Table: in.spec.Table, Earlier: in.Earlier}
	for _, location := range in.spec.Data {
		source.Files = append(source.Files, in.file(location))
	}
	return source
}

// IsArray reports whether the data is an array, and not a table.
func (in *Inputs) IsArray() bool { return in.source().IsArray() }

// Read returns the data with its labels and mask, before any transform.
func (in *Inputs) Read() (*format.Data, error) {
	read, err := in.readCompact()
	if err != nil {
		return nil, err
	}
	if err := read.Densify(); err != nil {
		return nil, in.Blame(fmt.Errorf("this command needs every cell in memory, but %w; give it fewer slices at a time", err))
	}
	return read, nil
}

// readCompact is Read, but may leave the data sparse.
func (in *Inputs) readCompact() (*format.Data, error) {
	read, err := in.source().ReadCompact()
	if err != nil {
		return nil, asInput(err)
	}
	if err := describeModes(in.spec, read); err != nil {
		return nil, err
	}
	if in.spec.Mask != "" {
		if err = read.Densify(); err == nil {
			err = in.mask(read.Dense)
		}
		if err != nil {
			return nil, fault.Inputf("mask: %w", err)
		}
	}
	return read, in.Blame(read.Tensor().Validate())
}

func (in *Inputs) mask(t *tensor.Dense) error {
	array, err := format.ReadArray(in.file(in.spec.Mask))
	if err != nil {
		return err
	}
	if !slices.Equal(array.Shape, t.Shape()) {
		return fmt.Errorf("%s is %s, but must have the data's shape, %s", in.spec.Mask, tensor.FormatShape(array.Shape), tensor.FormatShape(t.Shape()))
	}
	for cell, v := range array.Values {
		if math.IsNaN(v) {
			return fmt.Errorf("%s has NaN in cell %s; use 0 for a gap, and 1 for a cell to keep", in.spec.Mask, t.Locate(cell))
		} else if v == 0 {
			t.Values[cell] = math.NaN()
		}
	}
	return nil
}

func asInput(err error) error {
	if err == nil {
		return nil
	}
	return fault.Inputf("%w", err)
}

// Blame reports a fault in the data's values.
func (in *Inputs) Blame(err error) error {
	if err == nil {
		return nil
	}
	return fault.Inputf("%s: %w", strings.Join(in.spec.Data, ", "), err)
}

// givenFolds reads fold_file.
func (in *Inputs) givenFolds(t tensor.Tensor) ([]uint16, error) {
	name := in.spec.FoldFile
	array, err := format.ReadArray(in.file(name))
	if err != nil {
		return nil, fault.Inputf("fold_file: %w", err)
	}
	if !slices.Equal(array.Shape, t.Shape()) {
		return nil, fault.Inputf("fold_file %s is %s, but must have the data's shape, %s", name, tensor.FormatShape(array.Shape), tensor.FormatShape(t.Shape()))
	}
	folds := make([]uint16, len(array.Values))
	for cell, v := range array.Values {
		if !(v >= 0 && v <= spec.MaxFolds) || v != math.Trunc(v) {
			return nil, fault.Inputf("fold_file %s has %g in cell %s; use a fold's number from 1 to %d, or 0 for a cell that is never held out", name, v, t.Locate(cell), spec.MaxFolds)
		}
		folds[cell] = uint16(v)
	}
	if slices.Max(folds) == 0 {
		return nil, fault.Inputf("fold_file %s holds out no cell; mark each fold's cells with its number, from 1", name)
	}
	return folds, nil
}
