package gaussian

import (
	"sync"
	"sync/atomic"

	"github.com/ptd/ptd/internal/kernel"
)

// A panel holds a few fibres of one axis, each in a lane, so that changing their basis is a small matrix product.
type panel struct {
	fibres, spare *kernel.Matrix
	// first has the cell at which each lane's fibre begins.
	first []int
	// waves is the cosine transform's scratch.
	waves [2][]complex128
}

// fibres describes all those along one axis.
type fibres struct {
	size, step, count int
	// lanes is the number in a panel.
	lanes int
}

func (p *Process) fibresOf(axis int) fibres {
	f := fibres{size: p.shape[axis], step: 1, count: len(p.draw) / p.shape[axis], lanes: 32}
	for _, size := range p.shape[axis+1:] {
		f.step *= size
	}
	switch { // so that a panel stays in cache, and is still worth a call
	case f.size > mostDense:
		f.lanes = 8
	case f.size <= 32:
		f.lanes = 96
	}
	return f
}

func (f fibres) panels() int { return (f.count + f.lanes - 1) / f.lanes }

// shortestCopy is the least number of adjacent cells for which copy beats a loop.
const shortestCopy = 8

// aim points the panel at the nth group of fibres.
func (b *panel) aim(f fibres, n int) {
	if b.fibres == nil {
		b.fibres, b.spare = &kernel.Matrix{}, &kernel.Matrix{}
	}
	b.first = b.first[:0]
	outer, inner := n*f.lanes/f.step, n*f.lanes%f.step
	for range min(f.lanes, f.count-n*f.lanes) {
		b.first = append(b.first, outer*f.size*f.step+inner)
		inner++
		if inner == f.step {
			outer, inner = outer+1, 0
		}
	}
}

// load copies the panel's fibres from a tensor. Lanes beyond them are zero.
func (b *panel) load(into *kernel.Matrix, f fibres, cells []float64) {
	into.Resize(f.size, len(b.first))
	data, width := into.Data, into.Width
	if len(b.first) < width {
		clear(data)
	}
	for lane := 0; lane < len(b.first); {
		first, adjacent := b.first[lane], b.adjacent(f, lane)
		switch {
		case adjacent >= shortestCopy:
			for i := range f.size {
				copy(data[i*width+lane:][:adjacent], cells[first+i*f.step:])
			}
			lane += adjacent
		case lane+4 <= len(b.first):
			w, x, y, z := cells[first:], cells[b.first[lane+1]:], cells[b.first[lane+2]:], cells[b.first[lane+3]:]
			for to, from := lane, 0; to < len(data); to, from = to+width, from+f.step {
				row := (*[4]float64)(data[to:])
				row[0], row[1], row[2], row[3] = w[from], x[from], y[from], z[from]
			}
			lane += 4
		default:
			for i := range f.size {
				data[i*width+lane] = cells[first+i*f.step]
			}
			lane++
		}
	}
}

// store copies the panel's fibres back.
func (b *panel) store(f fibres, cells []float64) {
	data, width := b.fibres.Data, b.fibres.Width
	for lane := 0; lane < len(b.first); {
		first, adjacent := b.first[lane], b.adjacent(f, lane)
		switch {
		case adjacent >= shortestCopy:
			for i := range f.size {
				copy(cells[first+i*f.step:], data[i*width+lane:][:adjacent])
			}
			lane += adjacent
		case lane+4 <= len(b.first):
			w, x, y, z := cells[first:], cells[b.first[lane+1]:], cells[b.first[lane+2]:], cells[b.first[lane+3]:]
			for from, to := lane, 0; from < len(data); from, to = from+width, to+f.step {
				row := (*[4]float64)(data[from:])
				w[to], x[to], y[to], z[to] = row[0], row[1], row[2], row[3]
			}
			lane += 4
		default:
			for i := range f.size {
				cells[first+i*f.step] = data[i*width+lane]
			}
			lane++
		}
	}
}

// adjacent counts the lanes, from one on, whose fibres lie side by side in the tensor.
func (b *panel) adjacent(f fibres, lane int) int {
	if f.step < shortestCopy {
		return 1
	}
	return min(len(b.first)-lane, f.step-b.first[lane]%f.step)
}

// zeroedSpare returns the spare matrix, as zeros with so many rows.
func (b *panel) zeroedSpare(rows int) *kernel.Matrix {
	b.spare.Resize(rows, b.fibres.Width)
	clear(b.spare.Data)
	return b.spare
}

// analyse turns the workspace's tensor into its core.
func (p *Process) analyse(w *workspace) { p.transform(w, basis.analyse) }

// synthesise turns the workspace's core into its tensor.
func (p *Process) synthesise(w *workspace) { p.transform(w, basis.synthesise) }

func (p *Process) transform(w *workspace, change func(basis, *panel)) {
	for axis, basis := range p.bases {
		if _, unchanged := basis.(identity); unchanged {
			continue
		}
		f := p.fibresOf(axis)
		p.inParallel(f.panels(), func(core, n int) {
			b := &w.panels[core]
			b.aim(f, n)
			b.load(b.fibres, f, w.cells)
			change(basis, b)
			b.store(f, w.cells)
		})
	}
}

// cellsPerCore is the least work that repays waking another core.
const cellsPerCore = 20_000

// inParallel does tasks that together are about one pass over the tensor. Each is told which core runs it.
func (p *Process) inParallel(tasks int, do func(core, task int)) {
	cores := max(1, min(p.Cores, tasks, len(p.draw)/cellsPerCore))
	batch := max(1, tasks/(8*cores)) // neighbours share cache lines, so they go to one core
	var next atomic.Int64
	work := func(core int) {
		for {
			end := int(next.Add(int64(batch)))
			if end-batch >= tasks {
				return
			}
			for task := end - batch; task < min(end, tasks); task++ {
				do(core, task)
			}
		}
	}
	var others sync.WaitGroup
	for core := 1; core < cores; core++ {
		others.Go(func() { work(core) })
	}
	work(0)
	others.Wait()
}

// inBlocks divides the indices below a length among the cores.
func (p *Process) inBlocks(length int, do func(from, to int)) {
	blocks := (length + cellsPerCore - 1) / cellsPerCore
	p.inParallel(blocks, func(_, n int) { do(n*cellsPerCore, min(length, (n+1)*cellsPerCore)) })
}
