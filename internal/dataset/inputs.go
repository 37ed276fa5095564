package dataset

import (
	"context"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/sync/errgroup"

	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/internal/format"
	"github.com/ptd/ptd/internal/format/input"
	"github.com/ptd/ptd/internal/spec"
	"github.com/ptd/ptd/internal/store"
)

// Inputs is the files that a spec names, fetched once and digested.
type Inputs struct {
	spec  *spec.Spec
	blobs map[string]*store.Blob
	// Earlier is set for new data that is to be read as a run's was.
	Earlier *format.Settled
}

// FetchInputs fetches every input of a spec, in which it first replaces patterns and folders by their files.
// Close the result.
func FetchInputs(ctx context.Context, from store.Store, sp *spec.Spec) (*Inputs, error) {
	data, err := DataFiles(ctx, from, sp.Data)
	if err != nil {
		return nil, err
	}
	sp.Data = data
	locations := slices.Concat(data, sp.Sides())
	locations = slices.Compact(slices.Sorted(slices.Values(locations)))
	blobs := make([]*store.Blob, len(locations))
	const atOnce = 8 // a small object's time is nearly all waiting
	pool, poolCtx := errgroup.WithContext(ctx)
	pool.SetLimit(atOnce)
	for i, location := range locations {
		pool.Go(func() (err error) {
			blobs[i], err = store.Fetch(poolCtx, from, location)
			return err
		})
	}
	err = pool.Wait()
	in := &Inputs{spec: sp, blobs: map[string]*store.Blob{}}
	for i, blob := range blobs {
		if blob != nil {
			in.blobs[locations[i]] = blob
		}
	}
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
// An input counts by its digest, and by any labels that are read from its location.
func (in *Inputs) Identify(command spec.Command) (string, error) {
	labelled := in.labelledLocations()
	return in.spec.Identify(command, func(location string) (string, error) {
		return in.blobs[location].Digest + labelled[location].labels, nil
	})
}

// labelledLocation is what is read from where a data file is.
type labelledLocation struct {
	// labels is for the job's identity, and ending is the end of the location that holds them.
	labels, ending string
}

func (in *Inputs) labelledLocations() map[string]labelledLocation {
	labelled := map[string]labelledLocation{}
	source := in.source()
	for _, file := range source.Files {
		if folders, name := source.LocationLabels(file); folders != nil || name != "" {
			inside := strings.Join(append(folders, ""), "/")
			labelled[file.Name] = labelledLocation{"/" + inside + name, inside + path.Base(filepath.ToSlash(file.Name))}
		}
	}
	return labelled
}

// Endings returns, for the data files whose names or folders become labels, the end of the location that a copy must
// keep to be read alike, such as site=a/part-0.parquet.
func (in *Inputs) Endings() map[string]string {
	endings := map[string]string{}
	for location, labelled := range in.labelledLocations() {
		endings[location] = labelled.ending
	}
	return endings
}

// LocationLabels returns, as one text, all the labels that a spec may read from the location of a data file.
// If that is empty for each, the files' digests alone identify the data.
func LocationLabels(sp *spec.Spec, location string) (labels string) {
	for _, partition := range input.Partitions(location) {
		if sp.Table != nil && sp.Table.Uses(partition.Column) {
			labels += "/" + partition.Folder
		}
	}
	if sp.FileMode != "" {
		labels += "/" + input.Stem(location)
	}
	return labels
}

// ReadingMemory guesses, from the files' sizes, at the memory that reading them takes.
func (in *Inputs) ReadingMemory() (bytes int64) {
	const swell = 10 // as compressed tables and arrays of bytes do
	for _, blob := range in.blobs {
		bytes += swell * blob.Size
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

func (in *Inputs) file(location string) input.File {
	return input.File{Name: location, SectionReader: in.blobs[location].Reader()}
}

func (in *Inputs) source() format.Source {
	sp := in.spec
	source := format.Source{
		FileMode: sp.FileMode, Variable: sp.Variable, Missing: sp.Missing, Table: sp.Table, Earlier: in.Earlier,
	}
	for _, location := range sp.Data {
		source.Files = append(source.Files, in.file(location))
	}
	return source
}

// IsArray reports whether the data is an array, and not a table.
func (in *Inputs) IsArray() bool { return in.source().IsArray() }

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
	return fault.Inputf("%s: %w", fault.SomeOf(in.spec.Data), err)
}
