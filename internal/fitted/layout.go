package fitted

import (
	"context"

	"github.com/ptd/ptd/internal/dataset"
	"github.com/ptd/ptd/internal/format"
	"github.com/ptd/ptd/internal/spec"
)

// Layout reads new data as the run read its own, and says where its labels went. In the named modes it may have
// other slices.
func (r *Stored) Layout(ctx context.Context, fresh Fresh, freeModes []string) (*format.Layout, error) {
	free, err := spec.FindModes("--mode", freeModes, dataset.ModeNames(r.Modes))
	if err != nil {
		return nil, err
	}
	read, err := r.readFresh(ctx, fresh, free...)
	if err != nil {
		return nil, err
	}
	return read.Layout(), nil
}
