package cp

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

// A fold's lists take up to about a byte a cell.
const foldCacheBytes, leastFoldsCached = 256 << 20, 3

func (c *foldCache) get(number int) *foldData {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	fold := &foldData{number: number, training: c.lazily(nil)}
	if at := slices.IndexFunc(c.recent, func(f *foldData) bool { return f.number == number }); at >= 0 {
		fold = c.recent[at]
		c.recent = slices.Delete(c.recent, at, at+1)
	} else if number != model.AllData {
		fold.training = c.lazily(tensor.Training(c.problem.Folds, number))
		fold.heldOut = c.lazily(tensor.HeldOut(c.problem.Folds, number))
	}
	if len(c.recent) >= max(leastFoldsCached, foldCacheBytes/len(c.problem.Data.Values)) {
		c.recent = slices.Delete(c.recent, 0, 1)
	}
	c.recent = append(c.recent, fold)
	return fold
}

func (c *foldCache) lazily(selection tensor.Selection) func() (*solver.Data, error) {
	return sync.OnceValues(func() (*solver.Data, error) { return solver.NewData(c.problem.Data, selection) })
}
