package job

import (
	"fmt"
	"slices"

	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/internal/result"
	"github.com/ptd/ptd/internal/search"
)

// addBands turns the bootstrap's replicates into bands, and adds those to the model's arrays and its result.
// If every replicate failed there are none, and the result says so.
func addBands(m *manifest, sel selected, last *search.Round, recall search.Recall) (*model.Bands, error) {
	r := sel.result
	factors, err := sel.arrays.AllFactors(r.Shape)
	if err != nil {
		return nil, err
	}
	spread := model.NewSpread(factors, r.Rank)
	if err := m.Search.AddReplicates(spread, last, recall); err != nil {
		return nil, err
	}
	r.Bootstrap = &result.Bootstrap{
		Replicates: spread.Replicates, Failed: spread.Failed, Level: m.Spec.Coverage(), Blocks: spread.Blocks,
	}
	r.Warnings = append(slices.Clip(r.Warnings), bandWarnings(r)...)
	if spread.Replicates == 0 && r.Rank > 0 {
		return nil, nil
	}
	var nonnegative []bool
	for _, mode := range m.Search.Modes {
		nonnegative = append(nonnegative, mode.Nonnegative)
	}
	bands := spread.Bands(factors, r.Weights, nonnegative, m.Spec.Coverage())
	sel.arrays.SetBands(bands, r.Shape)
	return bands, nil
}

func bandWarnings(r *result.Result) []string {
	b := r.Bootstrap
	switch {
	case b.Failed == 0:
		return nil
	case b.Replicates == 0:
		return []string{"There are no bands, since every replicate failed numerically. Lower the rank, or set a ridge."}
	}
	return []string{fmt.Sprintf("%d replicates failed numerically, and the bands rest on the other %d.",
		b.Failed, b.Replicates)}
}
