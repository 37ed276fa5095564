package dataset

import (
	"context"

	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/internal/format"
	"github.com/ptd/ptd/internal/result"
	"github.com/ptd/ptd/internal/spec"
	"github.com/ptd/ptd/internal/store"
)

// ReadAsFitted returns a finished run's data, less any response and before any transform. It is sparse where
// the run's was.
func (in *Inputs) ReadAsFitted(r *result.Result) (*format.Data, error) {
	stored := ReadingOf(r)
	read, err := in.readCompact()
	if err != nil {
		return nil, stored.Explain(err)
	}
	if err := settleLayout(spec.Command(r.Command), in.spec, read); err != nil {
		return nil, err
	}
	if _, err := in.Response(read); err != nil {
		return nil, err
	}
	return read, stored.Check(read.Tensor())
}

// ApplyMask makes a gap of each cell of new data for which an array file has 0.
func ApplyMask(ctx context.Context, from store.Store, location string, read *format.Data) error {
	blob, err := store.Fetch(ctx, from, location)
	if err != nil {
		return err
	}
	defer blob.Close()
	in := &Inputs{spec: &spec.Spec{Mask: location}, blobs: map[string]*store.Blob{location: blob}}
	if err := in.mask(read); err != nil {
		return fault.Inputf("mask: %w", err)
	}
	return nil
}
