package penalty

import (
	"fmt"
	"math"
	"slices"
)

// cutSolver divides and conquers by minimum cuts (Hochbaum 2001). The dual is a flow
// of at most λ·weight along each edge. A region is put at its mean level, where node
// i has the excess wᵢ(xᵢ − level) less its outflow. If a flow can cancel all of that,
// the level is optimal. Otherwise the nodes where excess is stuck lie above it and the
// rest below, and the edges between them stay saturated.
type cutSolver struct {
	*graph
	w          []float64
	lambda     float64
	negligible float64
	flow       []float64 // along each arc
	excess     []float64
	// nodes keeps each region's together, and owner gives each node's region as its first index there.
	nodes, owner []int32
	pending      []region

	distance []int32 // to a deficit, at least
	queue    []int32
	queued   []bool
}

type region struct {
	first, end       int
	level, low, high float64
}

const (
	unreachable = math.MaxInt32
	// balancedShare is the share of Σ|w·x| that a node's excess may keep, from the rounding of the pushes.
	balancedShare = 1e-10
	// negligibleExcess is the share of the largest |w·x| that is not worth pushing.
	negligibleExcess = 1e-14
	// The flows of a graph with more arcs for each node than mostWarmArcs would outweigh the fit's own memory.
	mostWarmArcs = 16
)

func (s *cutSolver) solve(g *graph, z, x, w []float64, lambda float64, warm *Warm) error {
	total := s.begin(g, x, w, lambda, warm)
	s.divide(region{end: len(x), low: math.Inf(-1), high: math.Inf(1)})
	for len(s.pending) > 0 {
		r := s.pending[len(s.pending)-1]
		s.pending = s.pending[:len(s.pending)-1]
		nodes := s.nodes[r.first:r.end]
		if s.settle(&r) {
			s.maximizeFlow(nodes)
			if above := s.partition(nodes); above > 0 && above < len(nodes) {
				for _, i := range nodes[above:] {
					s.owner[i] = int32(r.first + above)
				}
				s.divide(region{r.first, r.first + above, r.level, r.level, r.high})
				s.divide(region{r.first + above, r.end, r.level, r.low, r.level})
				continue
			}
		}
		for _, i := range nodes {
			z[i] = r.level
			if !(math.Abs(s.excess[i]) <= balancedShare*total) {
				return fmt.Errorf("%w: the flow does not balance at entry %d", ErrNotConverged, i)
			}
		}
	}
	if warm != nil && len(g.arcs) <= mostWarmArcs*len(x) {
		warm.dual = append(warm.dual[:0], s.flow...)
	}
	return nil
}

// begin makes one region at level 0, and returns Σ|w·x|, which no flow need exceed.
func (s *cutSolver) begin(g *graph, x, w []float64, lambda float64, warm *Warm) (total float64) {
	n := len(x)
	s.graph = g
	s.w = w
	s.lambda = lambda
	s.negligible = 0
	s.pending = s.pending[:0]
	s.flow = resize(s.flow, len(g.arcs))
	s.excess = resize(s.excess, n)
	s.nodes = resize(s.nodes, n)
	s.owner = resize(s.owner, n)
	s.distance = resize(s.distance, n)
	s.queue = resize(s.queue, n)
	s.queued = resize(s.queued, n)
	clear(s.flow)
	clear(s.owner)
	clear(s.queued)
	weigh(s.excess, x, w)
	for i, v := range s.excess {
		s.nodes[i] = int32(i)
		total += math.Abs(v)
		s.negligible = max(s.negligible, negligibleExcess*math.Abs(v))
	}
	if warm == nil || len(warm.dual) != len(g.arcs) {
		return total
	}
	for i := range int32(n) {
		for a := g.first[i]; a < g.first[i+1]; a++ {
			if to := g.arcs[a].to; to > i {
				limit := min(lambda*g.arcs[a].weight, total)
				s.push(i, a, max(-limit, min(limit, warm.dual[a])))
			}
		}
	}
	return total
}

func (s *cutSolver) push(from, a int32, amount float64) {
	arc := &s.arcs[a]
	s.flow[a] += amount
	s.flow[arc.reverse] = -s.flow[a]
	s.excess[from] -= amount
	s.excess[arc.to] += amount
}

// divide queues each connected piece of a region.
func (s *cutSolver) divide(r region) {
	const unplaced = -1
	nodes := s.nodes[r.first:r.end]
	for _, i := range nodes {
		s.owner[i] = unplaced
	}
	placed := s.queue[:0]
	for _, seed := range nodes {
		if s.owner[seed] != unplaced {
			continue
		}
		first := len(placed)
		placed = append(placed, seed)
		s.owner[seed] = int32(r.first + first)
		for next := first; next < len(placed); next++ {
			for _, a := range s.from(placed[next]) {
				if s.owner[a.to] == unplaced {
					placed = append(placed, a.to)
					s.owner[a.to] = s.owner[seed]
				}
			}
		}
		s.pending = append(s.pending, region{r.first + first, r.first + len(placed), r.level, r.low, r.high})
	}
	copy(nodes, placed)
}

// settle moves a region to the level at which its excess sums to zero, and reports whether it could still divide.
func (s *cutSolver) settle(r *region) bool {
	nodes := s.nodes[r.first:r.end]
	excess := 0.0
	weight := 0.0
	for _, i := range nodes {
		excess += s.excess[i]
		weight += s.w[i]
	}
	if weight > 0 { // with no data, the level that it has is as good as any
		level := max(r.low, min(r.high, r.level+excess/weight))
		for _, i := range nodes {
			s.excess[i] -= s.w[i] * (level - r.level)
		}
		r.level = level
	}
	return len(nodes) > 1
}

// maximizeFlow is push–relabel (Goldberg and Tarjan 1988). It measures the distances
// afresh whenever they have gone stale, and leaves them exact.
func (s *cutSolver) maximizeFlow(nodes []int32) {
	for {
		reached := s.measureDistances(nodes)
		if !slices.ContainsFunc(reached, func(i int32) bool { return s.excess[i] > s.negligible }) {
			return
		}
		// Taken from the farthest on, excess gathers into one wave.
		slices.Reverse(reached)
		s.dischargeQueue(len(reached))
	}
}

// measureDistances lists, nearest first, the nodes from which a flow could reach a deficit.
func (s *cutSolver) measureDistances(nodes []int32) []int32 {
	reached := s.queue[:0]
	owner := s.owner[nodes[0]]
	for _, i := range nodes {
		s.distance[i] = unreachable
		if s.excess[i] < -s.negligible {
			s.distance[i] = 0
			reached = append(reached, i)
		}
	}
	for next := 0; next < len(reached); next++ {
		i := reached[next]
		flows := s.flow[s.first[i]:]
		for j, a := range s.from(i) {
			if s.distance[a.to] == unreachable && s.owner[a.to] == owner && -flows[j] < s.lambda*a.weight {
				s.distance[a.to] = s.distance[i] + 1
				reached = append(reached, a.to)
			}
		}
	}
	return reached
}

// dischargeQueue treats the first size entries of queue as a circle. No other node can take flow.
func (s *cutSolver) dischargeQueue(size int) {
	queue := s.queue[:size]
	relabels := size/4 + 8 // by then the distances are stale, and are cheaper to measure afresh
	for _, i := range queue {
		s.queued[i] = true
	}
	head, tail := 0, 0
	for waiting := size; waiting > 0; waiting-- {
		i := queue[head]
		head++
		if head == size {
			head = 0
		}
		s.queued[i] = false
		for s.excess[i] > s.negligible && s.distance[i] < int32(size) && relabels > 0 {
			nearest := int32(unreachable - 1)
			for a := s.first[i]; a < s.first[i+1] && s.excess[i] > 0; a++ {
				to := s.arcs[a].to
				capacity := s.lambda * s.arcs[a].weight
				if s.flow[a] >= capacity || s.owner[to] != s.owner[i] {
					continue
				}
				if s.distance[to] >= s.distance[i] {
					nearest = min(nearest, s.distance[to])
					continue
				}
				room := capacity - s.flow[a]
				saturates := room <= s.excess[i]
				s.push(i, a, min(room, s.excess[i]))
				if saturates {
					s.flow[a] = capacity
					s.flow[s.arcs[a].reverse] = -capacity
				}
				if !s.queued[to] && s.excess[to] > s.negligible {
					queue[tail] = to
					s.queued[to] = true
					waiting++
					tail++
					if tail == size {
						tail = 0
					}
				}
			}
			if s.excess[i] > 0 {
				s.distance[i] = nearest + 1
				relabels--
			}
		}
	}
}

// partition moves the nodes that cannot reach a deficit to the front, and counts them.
func (s *cutSolver) partition(nodes []int32) (above int) {
	for j, i := range nodes {
		if s.distance[i] == unreachable {
			nodes[j] = nodes[above]
			nodes[above] = i
			above++
		}
	}
	return above
}
