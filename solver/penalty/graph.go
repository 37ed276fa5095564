package penalty

import (
	"fmt"
	"math"
	"slices"
)

// Edge joins entries A and B, counted from 0.
type Edge struct {
	A, B   int
	Weight float64
}

// Graph returns the fused lasso on a graph of n entries, Σ Weight·|z[B] − z[A]|, which
// makes z constant over connected regions. An entry with no edge is not penalized.
func Graph(n int, edges []Edge) (Penalty, error) {
	if n < 1 || n > math.MaxInt32/2 || len(edges) > math.MaxInt32/2 {
		return nil, fmt.Errorf("a graph cannot have %d entries and %d edges", n, len(edges))
	}
	for i, edge := range edges {
		if min(edge.A, edge.B) < 0 || max(edge.A, edge.B) >= n || !(edge.Weight >= 0 && edge.Weight <= math.MaxFloat64) {
			return nil, fmt.Errorf("edge %d is %+v; its ends must be from 0 to %d, and its weight finite and not negative",
				i+1, edge, n-1)
		}
	}
	return newGraph("graph", n, edges), nil
}

// graph lists each edge twice, as an arc from each end.
type graph struct {
	name  string
	first []int32 // node i's arcs are first[i]…first[i+1]−1
	arcs  []arc
}

type arc struct {
	to, reverse int32
	weight      float64
}

func newGraph(name string, n int, edges []Edge) *graph {
	edges = slices.DeleteFunc(slices.Clone(edges), func(e Edge) bool { return e.A == e.B || e.Weight == 0 })
	g := &graph{name: name, first: make([]int32, n+1), arcs: make([]arc, 2*len(edges))}
	for _, e := range edges {
		g.first[e.A+1]++
		g.first[e.B+1]++
	}
	for i := range n {
		g.first[i+1] += g.first[i]
	}
	next := slices.Clone(g.first)
	for _, e := range edges {
		g.arcs[next[e.A]] = arc{int32(e.B), next[e.B], e.Weight}
		g.arcs[next[e.B]] = arc{int32(e.A), next[e.A], e.Weight}
		next[e.A]++
		next[e.B]++
	}
	return g
}

func (g *graph) String() string     { return g.name }
func (g *graph) fits(n int) error   { return sameSize(len(g.first)-1, n) }
func (g *graph) from(i int32) []arc { return g.arcs[g.first[i]:g.first[i+1]] }

func (g *graph) Norm(z []float64) float64 {
	if g.fits(len(z)) != nil {
		return math.NaN()
	}
	norm := 0.0
	for i := range z {
		for _, a := range g.from(int32(i)) {
			norm += a.weight * max(0, z[a.to]-z[i])
		}
	}
	return norm
}

func (g *graph) prox(ws *Workspace, z, x, w []float64, lambda float64, warm *Warm) error {
	var err error
	if lambda == 0 {
		err = none{}.prox(ws, z, x, w, 0, nil)
	} else {
		err = ws.cuts.solve(g, z, x, w, lambda, warm)
	}
	if err == nil && (lambda == 0 || ws.SmoothGaps || g.name == "fused") { // on a ring the means are optimal too
		err = ws.means.fill(g, z, w)
	}
	if err != nil {
		return fmt.Errorf("%s at λ = %g: %w", g, lambda, err)
	}
	return nil
}

func (g *graph) lambdaMax(ws *Workspace, x, w []float64) (float64, error) {
	return searchLambdaMax(ws, g, x, w)
}
