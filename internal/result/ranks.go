package result

import (
	"fmt"
	"strings"

	"github.com/ptd/ptd/internal/search"
)

// RankTable is what is known of each rank that was tried, as people read it.
type RankTable struct {
	Header []string
	Rows   [][]string
	// Advice names the rank to interpret beside the one that predicts best, and says why. It may be empty.
	Advice string
}

// RankTable returns nil unless there was a choice of ranks. It leaves out the columns that are empty.
func (r *Result) RankTable() *RankTable {
	if len(r.ByRank) < 2 {
		return nil
	}
	twoPlaces := func(v float64) string { return fmt.Sprintf("%.2f", v) }
	columns := []struct {
		name string
		cell func(Rank) string
	}{
		{"Rank", func(k Rank) string { return DescribeRank(k.Rank, k.Ranks) }},
		{"Held-out error", func(k Rank) string { return Rounded(k.UnpenalizedMSE, 5) }},
		{"With penalties", describeTuned},
		{"Share added", func(k Rank) string { return ifKnown(k.Added, describeShareAdded) }},
		{"Stability", func(k Rank) string { return ifKnown(k.Stability, twoPlaces) }},
		{"Least cosine", func(k Rank) string { return ifKnown(k.LeastCosine, twoPlaces) }},
		{"Core consistency", func(k Rank) string { return ifKnown(k.CoreConsistency, describeConsistency) }},
		{"", r.describeRole},
	}
	table := &RankTable{Rows: make([][]string, len(r.ByRank)), Advice: r.rankAdvice()}
	for _, column := range columns {
		if all(r.ByRank, func(k Rank) bool { return column.cell(k) == "" }) {
			continue
		}
		table.Header = append(table.Header, column.name)
		for row, k := range r.ByRank {
			table.Rows[row] = append(table.Rows[row], column.cell(k))
		}
	}
	return table
}

func ifKnown(v *float64, describe func(float64) string) string {
	if v == nil {
		return ""
	}
	return describe(*v)
}

func describeTuned(k Rank) string {
	if k.Screened || k.Rank == 0 {
		return ""
	}
	return Rounded(k.MSE, 5)
}

func describeShareAdded(share float64) string { return fmt.Sprintf("%.2f%%", 100*max(0, share)) }

func describeConsistency(percent float64) string {
	if percent < 0 {
		return "under 0%"
	}
	return fmt.Sprintf("%.0f%%", percent)
}

func (r *Result) describeRole(k Rank) string {
	var roles []string
	if r.StableRank != nil && *r.StableRank == k.Rank && k.Rank > 0 {
		roles = append(roles, "to interpret")
	}
	if r.PredictiveRank != nil && *r.PredictiveRank == k.Rank {
		roles = append(roles, "predicts best")
	}
	return strings.Join(roles, ", ")
}

func (r *Result) rankAdvice() string {
	if r.StableRank == nil {
		return ""
	}
	stable := *r.StableRank
	advice := fmt.Sprintf("Rank %d is the one to interpret: %s.", stable, r.whyNoHigher())
	if stable == 0 {
		advice = fmt.Sprintf("No rank is one to interpret: %s.", r.whyNoHigher())
	}
	switch {
	case r.PredictiveRank == nil:
	case stable != *r.PredictiveRank && r.ByRank[0].Rank > 0:
		advice += fmt.Sprintf(" Of those given, rank %d predicts best.", *r.PredictiveRank)
	case stable != *r.PredictiveRank:
		advice += fmt.Sprintf(" Rank %d predicts best.", *r.PredictiveRank)
	case stable > 0:
		advice += fmt.Sprintf(" Rank %d also predicts best.", stable)
	}
	if stable != r.Rank && stable > 0 {
		advice += fmt.Sprintf(" To fit rank %d, give --rank stable.", stable)
	}
	return advice
}

// whyNoHigher words the flaw of the rank above the stable one.
func (r *Result) whyNoHigher() string {
	for _, k := range r.ByRank {
		switch k.Flaw {
		case search.PredictsNoBetter:
			return fmt.Sprintf("rank %d, with no penalty, predicts no better than rank %d", k.Rank, k.Rank-1)
		case search.AddsLittle:
			return fmt.Sprintf("rank %d adds under 0.1%% of the sum of squares", k.Rank)
		case search.Cancels:
			return fmt.Sprintf("at rank %d, components cancel each other", k.Rank)
		case search.Unstable:
			return fmt.Sprintf("at rank %d, halves of the data give different components", k.Rank)
		}
	}
	return "it has no flaw, and no higher one was tried"
}
