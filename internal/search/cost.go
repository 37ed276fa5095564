package search

import "github.com/ptd/ptd/internal/model"

// batchSize divides a branch's candidates into even batches. It aims at a few seconds' work at most, and at
// enough tasks to share out. It comes from a fixed estimate, since tasks must not depend on the machine.
func (c *Config) batchSize(size model.Size, candidates, stageFits int) int {
	const (
		taskNanoseconds = 3e9
		leastTasks      = 32
		leastComponents = 8 // in a batch, to fill the lanes of a vector
	)
	if c.Batch > 0 {
		return min(c.Batch, maxRoundFits/c.folds())
	}
	most := max(leastComponents/size.Rank, int(taskNanoseconds/c.fitNanoseconds(size)))
	most = max(1, min(most, stageFits/leastTasks))
	batches := ceilDiv(candidates, most)
	return min(ceilDiv(candidates, batches), maxRoundFits/c.folds())
}

// fitNanoseconds estimates the time of one fit in a batch. Its constants are measured.
func (c *Config) fitNanoseconds(size model.Size) float64 {
	const listedCost = 16 // of a sparse tensor's cell, in dense cells
	cells := 1.0
	slicesInAll := 0.0
	for _, mode := range c.Modes {
		cells *= float64(mode.Size)
		slicesInAll += float64(mode.Size)
	}
	if c.Listed > 0 {
		cells = listedCost * float64(c.Listed)
	}
	rank := float64(size.Rank)
	sweeps := min(4*rank*rank, 60)
	return sweeps * rank * (0.1*cells*(1+rank/8) + 100*slicesInAll)
}

func ceilDiv(a, b int) int { return (a + b - 1) / b }
