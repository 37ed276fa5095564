package sweep

import (
	"context"

	"golang.org/x/sync/errgroup"

	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/internal/job"
	"github.com/ptd/ptd/internal/redact"
	"github.com/ptd/ptd/internal/result"
	"github.com/ptd/ptd/internal/spec"
	"github.com/ptd/ptd/internal/store"
)

// parallelReads is how many of a page's data sets are looked at together.
const parallelReads = 4

// Page is what a driver must do of one page.
type Page struct {
	// Size counts all its data sets, and Pending names those that need a job.
	Size    int      `json:"size"`
	Pending []string `json:"pending"`
}

// Counts sums up data sets. OK includes those Reused.
type Counts struct {
	OK     int `json:"ok"`
	Reused int `json:"reused"`
	Failed int `json:"failed"`
}

// visitAll stops only at an outage. Any other error is one data set's, and must not fail the rest.
func visitAll(ctx context.Context, names []string, visit func(i int, name string) error) error {
	var pool errgroup.Group
	pool.SetLimit(parallelReads)
	for i, name := range names {
		pool.Go(func() error {
			if err := visit(i, name); fault.IsOutage(err) {
				return err
			}
			return ctx.Err()
		})
	}
	return pool.Wait()
}

// Pending compares the jobs of a page's data sets with the stored results.
func (s Steps) Pending(ctx context.Context, sw *spec.Sweep, l Listing, number int) (Page, error) {
	names, err := readPage[string](ctx, s.Store, l, namesFile, number)
	if err != nil {
		return Page{}, err
	}
	isCurrent := make([]bool, len(names))
	err = visitAll(ctx, names, func(i int, name string) (err error) {
		data, out := l.Locations(name)
		sp := *sw.Spec
		sp.Data = []string{data}
		sp.Out = out
		isCurrent[i], err = job.HasResult(ctx, s.Store, spec.Tune, &sp) // if the data is at fault, its job will say so
		return err
	})
	page := Page{Size: len(names)}
	for i, name := range names {
		if !isCurrent[i] && name != SummaryFile {
			page.Pending = append(page.Pending, name)
		}
	}
	return page, err
}

// Record takes the outcome of each job that was run: why it failed, or nothing.
func (s Steps) Record(ctx context.Context, l Listing, number int, outcomes map[string]string) (Counts, error) {
	var counts Counts
	names, err := readPage[string](ctx, s.Store, l, namesFile, number)
	if err != nil {
		return counts, err
	}
	entries := make([]entry, len(names))
	err = visitAll(ctx, names, func(i int, name string) (err error) {
		entries[i], err = s.entryOf(ctx, l, name, outcomes)
		return err
	})
	if err != nil {
		return counts, err
	}
	var rows [][]string
	for _, e := range entries {
		rows = append(rows, e.row())
		if e.failed() {
			counts.Failed++
			continue
		}
		counts.OK++
		if e.reused {
			counts.Reused++
		}
	}
	return counts, s.write(ctx, l.file(rowsFile, number), rows, store.Any)
}

func (s Steps) entryOf(ctx context.Context, l Listing, name string, outcomes map[string]string) (entry, error) {
	_, out := l.Locations(name)
	failure, wasRun := outcomes[name]
	if name == SummaryFile {
		return entry{name: name, failure: "its results would take the place of the sweep's summary; rename it"}, nil
	}
	if failure != "" {
		return entry{name: name, failure: redact.Reveal(ctx, s.Store, out, failure)}, nil
	}
	r, err := result.Read(ctx, s.Store, out)
	if err != nil {
		return entry{name: name, failure: err.Error()}, err
	}
	return entry{name: name, out: out, result: r, reused: !wasRun}, nil
}
