package fill

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/ptd/ptd/solver/tensor"
)

// rehearsal is the data with some observed cells hidden, and the model refitted without them.
type rehearsal struct {
	*scene
	// patches numbers the patch that hid each of the scene's cells. The errors within a patch go together.
	patches []int
}

// rehearsalsFor gives a small tensor more rehearsals, since each hides few cells and costs little.
func rehearsalsFor(cells int) int {
	const cellsForOne, most = 250_000, 24
	return max(1, min(most, int(math.Round(math.Sqrt(cellsForOne/float64(cells))))))
}

// rehearse returns the rehearsals in which the model could be refitted, and has a value for some hidden cell.
func (f *filler) rehearse(ctx context.Context, gaps *scene) ([]*rehearsal, error) {
	all := make([]*rehearsal, rehearsalsFor(len(f.Data.Values)))
	h := newHider(f.mainAxis(), gaps, rand.New(rand.NewPCG(f.Seed, 0)))
	var hidden []map[int]int
	for range all {
		hidden = append(hidden, h.next())
	}
	f.progress.begin("refitting the model without some cells", len(all))
	err := f.inParallel(ctx, len(all), func(ctx context.Context, n, _ int) error {
		defer f.progress.advance()
		all[n] = f.newRehearsal(ctx, hidden[n])
		return ctx.Err()
	})
	return slices.DeleteFunc(all, func(r *rehearsal) bool { return r == nil || len(r.cells) == 0 }), err
}

// newRehearsal returns nil if the refit fails, as it may where too few cells are left to meet a constraint. That is no
// fault in the real fit, and only leaves less evidence.
func (f *filler) newRehearsal(ctx context.Context, patchOf map[int]int) *rehearsal {
	values := slices.Clone(f.Data.Values)
	for cell := range patchOf {
		values[cell] = math.NaN()
	}
	model, err := f.Refit(ctx, &tensor.Dense{Modes: f.Data.Modes, Values: values})
	if err != nil {
		return nil
	}
	f.mendModel(model)
	r := &rehearsal{scene: f.newScene(values, model, func(cell int) bool {
		hidden := isGap(values[cell]) && !isGap(f.Data.Values[cell])
		return hidden && !isGap(model[cell])
	})}
	for _, cell := range r.cells {
		r.patches = append(r.patches, patchOf[cell])
	}
	return r
}
