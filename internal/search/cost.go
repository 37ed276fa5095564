package search

import (
	"cmp"
	"slices"

	"github.com/ptd/ptd/internal/model"
)

// Tasks must not depend on the machine, so they are sized by a fixed estimate of their time.
const (
	// batchSeconds is what a batch is planned to take, and turnSeconds when any task pauses.
	batchSeconds = 1.5
	turnSeconds  = 5
)

// cellsRead is the cost of a pass over the tensor, in dense cells.
func (c *Config) cellsRead() float64 {
	const listedCost = 16 // of a sparse tensor's cell
	if c.Listed > 0 {
		return listedCost * float64(c.Listed)
	}
	cells := 1.0
	for _, mode := range c.Modes {
		cells *= float64(mode.Size)
	}
	return cells
}

// isLarge reports whether the tensor is too large for a processor's cache.
func (c *Config) isLarge() bool { return c.cellsRead() > 1<<20 }

// sweepSeconds estimates one fit's share of a sweep in a wide batch. Its constants are measured.
func (c *Config) sweepSeconds(size model.Size) float64 {
	const proximalMap = 250e-9
	return c.sweepSecondsAt(size, proximalMap)
}

// sweepSecondsAt takes the cost of one component's update in one slice.
func (c *Config) sweepSecondsAt(size model.Size, perSlice float64) float64 {
	const (
		perCell     = 0.25e-9 // for each component, and an eighth of it for each pair of them
		perPair     = 4e-9    // for each slice
		perEquation = 0.2e-9  // for each of the n³ steps of a core's least squares
	)
	slicesInAll := 0.0
	for _, mode := range c.Modes {
		slicesInAll += float64(mode.Size)
	}
	products := float64(size.Rank)
	core := 0.0
	if size.Ranks != nil {
		core = float64(model.Entries(size.Ranks))
		products = core / float64(slices.Min(size.Ranks))
	}
	passes := perCell * c.cellsRead() * products * (1 + products/8)
	updates := slicesInAll * products * (perSlice + perPair*products)
	return passes + updates + perEquation*core*core*core
}

// typicalSweeps is about how many a fit takes to converge. On real data that grows with the square of the
// rank, and levels off from rank 4 or 5.
func (c *Config) typicalSweeps(size model.Size) int {
	if c.Iteration == model.Descent {
		return min(5*size.Rank*size.Rank, 80)
	}
	return min(7*size.Rank*size.Rank, 200)
}

// winnerSweeps is typicalSweeps for a candidate near the best, whose fit is not far from its start.
func (c *Config) winnerSweeps(size model.Size) int {
	return min(2+size.Rank*size.Rank, c.typicalSweeps(size))
}

// fitSeconds estimates a batch of so many fits, each stopped after some sweeps unless that is 0.
func (c *Config) fitSeconds(size model.Size, fits, sweeps int) float64 {
	typical := c.typicalSweeps(size)
	sweeps = min(cmp.Or(sweeps, typical), typical)
	if c.isLarge() { // where a wide batch runs at twice the rate
		return float64(sweeps) * (c.readSeconds() + float64(fits)*c.sweepSeconds(size)/2)
	}
	fits = max(fits, model.VectorLanes/size.Rank)
	return float64(fits*sweeps) * c.sweepSeconds(size)
}

// readSeconds is the time that a sweep waits for a large tensor, however few its fits.
func (c *Config) readSeconds() float64 {
	const perCell = 1.5e-9
	if !c.isLarge() {
		return 0
	}
	return perCell * c.cellsRead()
}

// speedUp is how many times faster than their estimate the sweeps of a long task run.
func (c *Config) speedUp(size model.Size) float64 {
	if size.Rank == 1 && c.Listed == 0 {
		// These sweeps take under half of the estimate, and a long fit's mostly run on the data's moments.
		return 5
	}
	return 1
}

// sweepsInTurn is how many a task may take before it pauses.
func (c *Config) sweepsInTurn(size model.Size) int {
	if c.TurnSweeps > 0 {
		return c.TurnSweeps
	}
	return max(1, int(turnSeconds/c.sweepSeconds(size)*c.speedUp(size)))
}

// batchSize divides some of a branch's candidates into even batches: short ones, and enough to share out.
func (c *Config) batchSize(size model.Size, candidates, sweeps int) int {
	const leastTasks = 32
	if c.Batch > 0 {
		return min(c.Batch, maxRoundFits/c.folds())
	}
	oneFit := c.fitSeconds(size, model.VectorLanes, sweeps) / model.VectorLanes
	short := int(batchSeconds / oneFit * c.speedUp(size))
	shared := ceilDiv(candidates*c.folds(), leastTasks)
	most := max(1, model.VectorLanes/size.Rank, min(short, shared))
	batches := ceilDiv(candidates, most)
	return min(ceilDiv(candidates, batches), maxRoundFits/c.folds())
}

// batchTask is one of a branch's, before it is given a fold.
func (c *Config) batchTask(b *Branch, first, count, sweeps int) Task {
	return Task{
		Key:     Key{Kind: kindBatch, Branch: b.Index, First: first},
		Count:   count,
		NewFits: count,
		Seconds: c.fitSeconds(b.Size, count, sweeps),
	}
}

// batchTasks divides so many candidates among tasks.
func (c *Config) batchTasks(b *Branch, candidates, batchSize, sweeps int) []Task {
	var tasks []Task
	for first := 0; first < candidates; first += batchSize {
		tasks = append(tasks, c.batchTask(b, first, min(batchSize, candidates-first), sweeps))
	}
	return tasks
}

func ceilDiv(a, b int) int { return (a + b - 1) / b }
