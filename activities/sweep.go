package activities

import (
	"context"
	"encoding/json"
	"time"

	"github.com/ptd/ptd/internal/spec"
	"github.com/ptd/ptd/internal/sweep"
	"github.com/ptd/ptd/internal/wire"
)

func (a *activities) list(ctx context.Context, step wire.SweepStep) (wire.Listed, error) {
	sw, err := spec.ParseSweep(specName, step.Sweep)
	if err != nil {
		return wire.Listed{}, permanent(err)
	}
	deadline, _ := time.ParseDuration(sw.Spec.Deadline) // parsing has checked it
	return attempt(ctx, deadline, func() (listed wire.Listed, err error) {
		identity, err := wire.SweepIdentity(sw)
		if listed.Job, listed.Deadline = identity.Job, deadline; err == nil {
			listed.Listing, err = a.sweeps.List(ctx, sw, step.Listing.Run)
		}
		return listed, err
	})
}

func (a *activities) pending(ctx context.Context, step wire.SweepStep) (wire.Page, error) {
	return attempt(ctx, step.Deadline, func() (page wire.Page, err error) {
		sw, err := spec.ParseSweep(specName, step.Sweep)
		if err != nil {
			return page, err
		}
		keys, err := sw.Spec.Brief()
		if err == nil {
			err = json.Unmarshal(keys, &page.Spec)
		}
		if err == nil {
			page.Page, err = a.sweeps.Pending(ctx, sw, step.Listing, step.Page)
		}
		return page, err
	})
}

func (a *activities) record(ctx context.Context, step wire.SweepStep) (sweep.Counts, error) {
	return attempt(ctx, step.Deadline, func() (sweep.Counts, error) { return a.sweeps.Record(ctx, step.Listing, step.Page, step.Outcomes) })
}

func (a *activities) summarize(ctx context.Context, step wire.SweepStep) (struct{}, error) {
	return attempt(ctx, step.Deadline, func() (struct{}, error) { return struct{}{}, a.sweeps.Summarize(ctx, step.Listing) })
}

func (a *activities) cleanSweep(ctx context.Context, step wire.SweepStep) (struct{}, error) {
	return attempt(ctx, step.Deadline, func() (struct{}, error) { return struct{}{}, a.sweeps.Clean(ctx, step.Listing) })
}
