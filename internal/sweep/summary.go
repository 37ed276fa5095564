package sweep

import (
	"cmp"
	"context"
	"encoding/csv"
	"io"
	"strconv"
	"strings"

	"github.com/ptd/ptd/internal/format"
	"github.com/ptd/ptd/internal/result"
	"github.com/ptd/ptd/internal/store"
)

var summaryHeader = []string{"dataset", "status", "reused", "rank", "penalty", "lambda", "mse", "se", "message", "out"}

// entry is what became of one data set: a result, or a failure.
type entry struct {
	name, out string
	result    *result.Result
	reused    bool
	failure   string
}

func (e entry) failed() bool { return e.result == nil || e.result.CV == nil }

// row separates the modes' penalties and λ by spaces, and the components' by semicolons.
func (e entry) row() []string {
	if e.failed() {
		return []string{format.Text(e.name), "failed", "false", "", "", "", "", "", format.Text(e.failure), ""}
	}
	r := e.result
	var penalties, lambdas []string
	for _, component := range r.Selected {
		var names, strengths []string
		for _, choice := range component {
			names = append(names, choice.Penalty)
			strengths = append(strengths, format.Number(choice.Lambda))
		}
		penalties = append(penalties, strings.Join(names, " "))
		lambdas = append(lambdas, strings.Join(strengths, " "))
	}
	return []string{
		format.Text(e.name),
		"ok",
		strconv.FormatBool(e.reused),
		cmp.Or(result.JoinRanks(r.Ranks), strconv.Itoa(r.Rank)),
		strings.Join(penalties, "; "),
		strings.Join(lambdas, "; "),
		format.Number(r.CV.MSE),
		format.Number(r.CV.SE),
		format.Text(strings.Join(r.Warnings, " ")),
		format.Text(e.out),
	}
}

// Summarize publishes the summary, holding one page at a time.
func (s Steps) Summarize(ctx context.Context, l Listing) error {
	return store.Write(ctx, s.Store, store.Join(l.Out, SummaryFile), func(w io.Writer) error {
		table := csv.NewWriter(w)
		if err := table.Write(summaryHeader); err != nil {
			return err
		}
		for page := range l.Pages {
			rows, err := readPage[[]string](ctx, s.Store, l, rowsFile, page)
			if err != nil {
				return err
			}
			if err := table.WriteAll(rows); err != nil {
				return err
			}
		}
		return nil
	})
}
