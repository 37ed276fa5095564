package factor

import (
	"slices"
	"sync"

	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/solver"
	"github.com/ptd/ptd/solver/tensor"
)

// foldCache keeps the cell lists of the most recently used folds.
type foldCache struct {
	problem model.Problem
	mutex   sync.Mutex
	recent  []*foldData // the latest last
}

type foldData struct {
	number            int
	training, heldOut func() (*solver.Data, error)
}

const (
	// foldCacheBytes is what the lists may always take.
	foldCacheBytes = 256 << 20
	// leastFoldsCached lets the tasks of one fold begin while those of the last are ending.
	leastFoldsCached = 2
	// smallTensor is the most cells of which the solver makes a copy for each fold, since that is faster.
	smallTensor = 1 << 20
)

// bytesPerFold counts two for each of a dense tensor's cells that a fold lists: its gaps
// once, and its held-out cells twice. A sparse one's cells are copied, and its held-out zeros listed.
func (c *foldCache) bytesPerFold() int {
	sparse, isSparse := c.problem.Data.(*tensor.Sparse)
	if !isSparse {
		cells := len(c.problem.Data.Stored())
		listedGaps := min(c.problem.Gaps, 2*cells/3) // beyond that share, the other cells are listed instead
		bytes := 1 + cells/30 + 2*(listedGaps+2*c.problem.HeldOut)
		if cells <= smallTensor {
			bytes += 12 * cells
		}
		return bytes
	}
	groups := 1
	if sparse.Zeros {
		for _, m := range c.problem.HoldoutBy {
			groups *= sparse.Modes[m].Size
		}
	}
	return len(sparse.Values)*(8+4*len(sparse.Modes)) + groups*max(1, len(c.problem.HoldoutBy))
}

// capacity allows a third of a dense tensor's size, which holds the usual five folds.
func (c *foldCache) capacity() int {
	return max(leastFoldsCached, max(foldCacheBytes, 8*len(c.problem.Data.Stored())/3)/c.bytesPerFold())
}

// forgetFolds frees the folds' lists, for the last tasks of a search, which need the room and not them.
func (b *Base) forgetFolds() {
	b.folds.mutex.Lock()
	defer b.folds.mutex.Unlock()
	b.folds.recent = slices.DeleteFunc(b.folds.recent, func(f *foldData) bool { return f.number != model.AllData })
}

func (c *foldCache) get(number int) *foldData {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	fold := &foldData{number: number, training: c.lazily(nil)}
	at := slices.IndexFunc(c.recent, func(f *foldData) bool { return f.number == number })
	if at >= 0 {
		fold = c.recent[at]
		c.recent = slices.Delete(c.recent, at, at+1)
	} else if number != model.AllData {
		fold.training = c.lazily(tensor.Training(c.problem.Folds, number))
		fold.heldOut = c.lazily(tensor.HeldOut(c.problem.Folds, number))
	}
	if len(c.recent) >= c.capacity() {
		c.recent = slices.Delete(c.recent, 0, 1)
	}
	c.recent = append(c.recent, fold)
	return fold
}

func (c *foldCache) lazily(selection tensor.Selection) func() (*solver.Data, error) {
	return sync.OnceValues(func() (*solver.Data, error) {
		return solver.NewData(c.problem.Data, selection, c.problem.HoldoutBy...)
	})
}

// ObservedCells returns a fold's observed training cells.
func (b *Base) ObservedCells(fold int) (*solver.Data, error) { return b.folds.get(fold).training() }

// Training returns the cells that a fold's fits see.
func (b *Base) Training(fold int) (*solver.Data, error) {
	// A half's list is long and seldom used, so it is not kept. Zeros in place of the other half would drown its fit.
	if model.IsHalf(fold) {
		split, side := model.SplitAndSide(fold)
		return b.folds.lazily(tensor.Training(b.halves(split), side+1))()
	}
	data, err := b.ObservedCells(fold)
	if err == nil && b.ZeroFill {
		data = data.ZeroFilled()
	}
	return data, err
}

// halves divides the cells in two, independently of the folds and of the other splits.
func (b *Base) halves(split int) tensor.Folds {
	const halvesSeed = 0x68616c766573
	halves, _ := tensor.RandomFolds(2, 0.5, b.Seed^halvesSeed^uint64(split)<<48) // these arguments are valid
	return halves
}

// CanSplit implements model.Splitter.
func (b *Base) CanSplit(split int) bool {
	sparse, isSparse := b.Data.(*tensor.Sparse)
	if isSparse && sparse.Zeros { // half of its zeros would be too many to list
		return false
	}
	const surelyInBoth = 100 // cells
	observed, err := b.ObservedCells(model.AllData)
	if err == nil && observed.Count() >= surelyInBoth {
		return true
	}
	return !slices.Contains(tensor.FoldSizes(b.Data, b.halves(split))[1:], 0)
}

// HeldOut returns the cells that a fold scores on.
func (b *Base) HeldOut(fold int) (*solver.Data, error) { return b.folds.get(fold).heldOut() }
