package sweep

import (
	"cmp"
	"context"
	"encoding/csv"
	"io"
	"strconv"
	"strings"

	"golang.org/x/sync/errgroup"

	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/internal/format"
	"github.com/ptd/ptd/internal/job"
	"github.com/ptd/ptd/internal/result"
	"github.com/ptd/ptd/internal/spec"
	"github.com/ptd/ptd/internal/store"
)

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

// eachName visits a page's data sets, a few at a time. Only an outage stops it.
func (s Steps) eachName(ctx context.Context, names []string, visit func(i int, name string) error) error {
	var pool errgroup.Group
	pool.SetLimit(4)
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

// Pending digests a page's data sets, and compares their jobs with the stored results.
func (s Steps) Pending(ctx context.Context, sw *spec.Sweep, l Listing, number int) (Page, error) {
	names, err := read[string](ctx, s.Store, l, "names", number)
	if err != nil {
		return Page{}, err
	}
	current := make([]bool, len(names))
	err = s.eachName(ctx, names, func(i int, name string) (err error) {
		sp := *sw.Spec
		sp.Data = make([]string, 1)
		sp.Data[0], sp.Out = l.Locations(name)
		current[i], err = job.HasResult(ctx, s.Store, spec.Tune, &sp) // if the data is at fault, its job will say so
		return err
	})
	page := Page{Size: len(names)}
	for i, name := range names {
		if !current[i] && name != SummaryFile {
			page.Pending = append(page.Pending, name)
		}
	}
	return page, err
}

// Record takes the outcome of each job that was run: why it failed, or nothing.
func (s Steps) Record(ctx context.Context, l Listing, number int, outcomes map[string]string) (counts Counts, err error) {
	names, err := read[string](ctx, s.Store, l, "names", number)
	if err != nil {
		return counts, err
	}
	rows := make([][]string, len(names))
	if err := s.eachName(ctx, names, func(i int, name string) (err error) {
		failure, ran := outcomes[name]
		var r *result.Result
		_, out := l.Locations(name)
		if name == SummaryFile {
			failure = "its results would take the place of the sweep's summary; rename it"
		} else if failure == "" {
			if r, err = result.Read(ctx, s.Store, out); err != nil {
				failure = err.Error()
			}
		}
		rows[i] = summaryRow(name, out, r, !ran, failure)
		return err
	}); err != nil {
		return counts, err
	}
	for i, name := range names {
		if _, ran := outcomes[name]; rows[i][1] == "failed" {
			counts.Failed++
		} else if counts.OK++; !ran {
			counts.Reused++
		}
	}
	return counts, s.write(ctx, l.file("rows", number), rows)
}

var summaryHeader = []string{"dataset", "status", "reused", "rank", "penalty", "lambda", "mse", "se", "message", "out"}

// summaryRow separates the modes' penalties and λ by spaces, and the components' by semicolons.
func summaryRow(name, out string, r *result.Result, reused bool, failure string) []string {
	if r == nil || r.CV == nil {
		return []string{format.Text(name), "failed", "false", "", "", "", "", "", format.Text(failure), ""}
	}
	var penalties, lambdas []string
	for _, row := range r.Selected {
		var names, strengths []string
		for _, choice := range row {
			names, strengths = append(names, choice.Penalty), append(strengths, format.Number(choice.Lambda))
		}
		penalties, lambdas = append(penalties, strings.Join(names, " ")), append(lambdas, strings.Join(strengths, " "))
	}
	return []string{
		format.Text(name), "ok", strconv.FormatBool(reused), cmp.Or(result.JoinRanks(r.Ranks), strconv.Itoa(r.Rank)), strings.Join(penalties, "; "), strings.Join(lambdas, "; "),
		format.Number(r.CV.MSE), format.Number(r.CV.SE), format.Text(strings.Join(r.Warnings, " ")), format.Text(out),
	}
}

// Summarize publishes the summary, holding one page at a time.
func (s Steps) Summarize(ctx context.Context, l Listing) error {
	return store.Write(ctx, s.Store, store.Join(l.Out, SummaryFile), func(w io.Writer) error {
		table := csv.NewWriter(w)
		err := table.Write(summaryHeader)
		for number := 0; number < l.Pages && err == nil; number++ {
			var rows [][]string
			if rows, err = read[[]string](ctx, s.Store, l, "rows", number); err == nil {
				err = table.WriteAll(rows)
			}
		}
		return err
	})
}
