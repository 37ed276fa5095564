package fill

import "sync"

// progress counts the parts of a step as tasks finish them.
type progress struct {
	tell func(step string, done, total int)

	mu          sync.Mutex
	step        string
	done, total int
}

// begin starts a step, while no task is running.
func (p *progress) begin(step string, total int) {
	p.step, p.total = step, total
	p.done = -1
	p.advance()
}

func (p *progress) advance() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.done++
	if p.tell != nil {
		p.tell(p.step, p.done, p.total)
	}
}
