package search

import (
	"context"
	"math"
	"slices"
	"testing"

	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/solver"
)

// halved is a bowl whose halves give real models, and whose starts are as a test says.
type halved struct {
	*bowl
	// agreement is that of the two halves of a split.
	agreement func(rank, split int) float64
	edit      func(rank int, start *model.Start)
	judged    map[int]int // the halves' starts, by rank
}

func (*halved) CanSplit(int) bool { return true }

func (h *halved) Start(ctx context.Context, request model.StartRequest, turn model.Turn) (*model.Start, error) {
	rank := request.Size.Rank
	if !model.IsHalf(request.Fold) {
		start, err := h.bowl.Start(ctx, request, turn)
		h.edit(rank, start)
		return start, err
	}
	h.judged[rank]++
	split, side := model.SplitAndSide(request.Fold)
	u := make([]float64, 9)
	u[0] = math.Pow(h.agreement(rank, split), float64(side))
	u[1] = math.Sqrt(1 - u[0]*u[0])
	state, err := model.ArraysOf(&solver.Model{Weights: []float64{1}, Factors: [][][]float64{{u}}}, []int{9}).State()
	return &model.Start{State: state}, err
}

func (h *halved) Fit(ctx context.Context, batch model.Batch, turn model.Turn) (*model.Fits, error) {
	if model.IsHalf(batch.Fold) {
		return &model.Fits{}, nil
	}
	return h.bowl.Fit(ctx, batch, turn)
}

func TestTheRankToInterpretIsTheLastBeforeAFlaw(t *testing.T) {
	atThree := func(edit func(*model.Start)) func(int, *model.Start) {
		return func(rank int, start *model.Start) {
			if rank == 3 {
				edit(start)
			}
		}
	}
	poorSplits := func(count int, ranks ...int) func(int, int) float64 {
		return func(rank, split int) float64 {
			if slices.Contains(ranks, rank) && split < count {
				return 0.8
			}
			return 0.9
		}
	}
	unchanged := func(int, *model.Start) {}
	for name, test := range map[string]struct {
		edit      func(int, *model.Start)
		agreement func(int, int) float64
		want      int
		flaw      Flaw
	}{
		"no flaw":           {unchanged, poorSplits(0), 5, ""},
		"one poor split":    {unchanged, poorSplits(1, 3, 4), 5, ""},
		"most splits poor":  {unchanged, poorSplits(splits/2+1, 3, 4), 2, Unstable},
		"one unstable rank": {unchanged, poorSplits(splits, 3), 5, ""},
		"cancelling":        {atThree(func(s *model.Start) { s.Cancels = true }), poorSplits(0), 2, Cancels},
		"a small component": {atThree(func(s *model.Start) { s.Explained = 0.2005 }), poorSplits(0), 2, AddsLittle},
		"no gain":           {atThree(func(s *model.Start) { s.MSE += 10 }), poorSplits(0), 2, PredictsNoBetter},
	} {
		for _, strategy := range []string{Race, Grid, Coordinate} {
			for _, stable := range []bool{false, true} {
				c := config(strategy, ranks(1, 2, 3, 4, 5), mode("a", "l1"))
				c.AutoRank = true
				c.StableRank = stable
				b := &bowl{fitted: map[string]int{}, sweeps: map[int]int{}}
				b.errorOf = func(rank int, _ model.Candidate) float64 { return float64(60 - 10*rank) }
				h := &halved{bowl: b, agreement: test.agreement, edit: test.edit, judged: map[int]int{}}
				f, err := c.RunInMemory(t.Context(), h)
				if err != nil {
					t.Fatalf("%s, %s: want the search to end, got: %v", name, strategy, err)
				}
				if sound, flaw := c.Sound(f.Round); len(sound) != test.want || flaw != test.flaw {
					t.Errorf("%s, %s: rank %d and then %q, want %d and %q", name, strategy, len(sound), flaw, test.want, test.flaw)
				}
				if stable && (f.Round.Best.Size.Rank != test.want || len(b.sweeps) != 1) {
					t.Errorf("%s, %s: chose rank %s after sweeps at %v, want only rank %d tuned",
						name, strategy, f.Round.Best.Size, b.sweeps, test.want)
				}
				if h.judged[test.want] != 2*splits {
					t.Errorf("%s, %s: started %d halves at rank %d, want each once", name, strategy, h.judged[test.want], test.want)
				}
			}
		}
	}
}

func TestModesThatNeedTheSameAdviceShareAWarning(t *testing.T) {
	c := config(Grid, ranks(1), mode("a", "l1", 1, 2), mode("b", "fused", 3, 4), mode("c", "l1", 1, 2))
	b := &bowl{errorOf: func(_ int, candidate model.Candidate) float64 {
		row := candidate.Setting[0]
		return 10 + row[0].Lambda + row[1].Lambda - row[2].Lambda
	}}
	wantWarnings(t, b.run(t, c).Round.Warnings,
		"Modes a and b: the best λ is the smallest tried above 0 (1 under l1, 3 under fused)",
		"Mode c: the best λ is the largest")
}
