package factor

import (
	"context"

	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/solver"
)

// Resampling is what the bootstrap needs of an [Engine].
type Resampling[M any] interface {
	// Products returns some whose sum is a model's value in every cell of the data.
	Products(m M) []solver.Product
	// Parts returns a model's weights, and its factors by mode.
	Parts(m M) (weights []float64, factors [][][]float64)
	// Aligned returns a replicate with its components in the order of the model's.
	Aligned(replicate, fit M) M
	// ReplicateWidth is how many replicates of a model can advance together.
	ReplicateWidth(fit M) int
}

// resampleProgress is the state of a range of replicates that has paused: their sums so far, and the next runs.
type resampleProgress struct {
	Spread *model.Spread
	Runs   [][]byte
}

// Resample implements model.Resampler, by a wild bootstrap: each replicate is the model plus its residuals under
// random signs, and is fitted from the model under the same candidate.
func (f *Fitter[M]) Resample(ctx context.Context, request model.Resampling, turn model.Turn) (*model.Spread, error) {
	data, fit, err := f.cellsAndStart(model.AllData, request.Fit)
	if err != nil {
		return nil, err
	}
	var progress resampleProgress
	if err := turn.Restore(&progress); err != nil {
		return nil, err
	}
	products := f.Engine.Products(fit)
	if progress.Spread == nil {
		weights, factors := f.Engine.Parts(fit)
		progress.Spread = model.NewSpread(factors, len(weights))
		progress.Spread.Blocks = blockLengths(f.Data, products)
	}
	spread := progress.Spread
	allowance := turn.Allowance()
	for {
		done := spread.Replicates + spread.Failed
		if done == request.Count {
			return spread, nil
		}
		g := group[M]{start: fit}
		var signs []solver.Product
		for n := range min(request.Count-done, f.Engine.ReplicateWidth(fit)) {
			g.candidates = append(g.candidates, f.Candidate(request.Candidate.Setting, f.Engine.Rank(fit)))
			g.ridges = append(g.ridges, request.Candidate.Ridge)
			signs = append(signs, randomSigns(f.Data.Shape(), spread.Blocks, f.Seed, request.First+done+n))
		}
		flipped, err := data.Flipped(products, signs)
		if err != nil {
			return nil, err
		}
		var runs []Run[M]
		runs, progress.Runs, err = f.fitGroup(ctx, flipped, g, progress.Runs, &allowance)
		if err != nil {
			return nil, err
		}
		if progress.Runs != nil {
			return nil, model.Pause(progress)
		}
		for _, run := range runs {
			f.addReplicate(spread, fit, run.Fit())
		}
	}
}

// addReplicate takes a component that the replicate removed to have factors of zero.
func (f *Fitter[M]) addReplicate(spread *model.Spread, fit M, replicate Fit[M]) {
	if replicate.Err != nil {
		spread.Failed++
		return
	}
	spread.Replicates++
	ownWeights, own := f.Engine.Parts(fit)
	weights, factors := f.Engine.Parts(f.Engine.Aligned(replicate.Model, fit))
	for r, weight := range weights {
		spread.WeightSquares[r] += model.Square(weight - ownWeights[r])
	}
	for m := range factors {
		for r, u := range factors[m] {
			if weights[r] == 0 {
				u = make([]float64, len(u))
			}
			spread.AddFactor(m, r, own[m][r], u)
		}
	}
}
