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
	widenUnlinked(bands, factors, r.Source.EmptySlices, nonnegative)
	sel.arrays.SetBands(bands, r.Shape)
	return bands, nil
}

// widenUnlinked gives the whole range of a factor to a slice with no data that no penalty links to any.
// It is 0 in every replicate, but that is no estimate.
func widenUnlinked(bands *model.Bands, factors [][][]float64, emptySlices map[int][]int, nonnegative []bool) {
	for m, columns := range factors {
		for r, u := range columns {
			for _, slice := range emptySlices[m+1] {
				if u[slice-1] != 0 {
					continue
				}
				bands.Upper[m][r][slice-1] = 1
				if !nonnegative[m] {
					bands.Lower[m][r][slice-1] = -1
				}
			}
		}
	}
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
