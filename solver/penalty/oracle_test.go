package penalty

import (
	"encoding/json"
	"fmt"
	"math"
	"os"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
)

// oracleCase is a block update solved by an independent conic solver.
type oracleCase struct {
	Problem, Penalty          string
	X, W, Solution, Positions []float64
	Lambda, Bound, Objective  float64
	Edges, Rows, Against      [][]float64
	Cyclic, Nonnegative       bool
}

func readOracle(t *testing.T) (cases []oracleCase) {
	t.Helper()
	text, err := os.ReadFile("testdata/updates.json")
	if err != nil {
		t.Fatal(err)
	}
	if err := json.Unmarshal(text, &cases); err != nil {
		t.Fatal(err)
	}
	return cases
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func (c oracleCase) penalty(t *testing.T) Penalty {
	degree := slices.Index([]string{"fused", "trend1", "trend2", "trend3"}, c.Penalty)
	p := L1()
	switch {
	case c.Penalty == "graph":
		var edges []Edge
		for _, e := range c.Edges {
			edges = append(edges, Edge{int(e[0]), int(e[1]), e[2]})
		}
		p = must(Graph(len(c.X), edges))
	case c.Penalty == "matrix":
		p = denseMatrix(len(c.X), c.Rows)
	case c.Cyclic:
		p = must(Cyclic(degree, len(c.X)))
	case c.Positions != nil:
		p = mustTrendAt(t, degree, c.Positions)
	case degree >= 0:
		p = differencePenalty(degree)
	}
	if c.Nonnegative {
		return Nonnegative(p)
	}
	return p
}

func denseMatrix(n int, rows [][]float64) Penalty {
	var entries []Entry
	for j, row := range rows {
		for i, v := range row {
			entries = append(entries, Entry{j, i, v})
		}
	}
	return must(Matrix(n, entries))
}

func mustTrendAt(t *testing.T, degree int, positions []float64) Penalty {
	t.Helper()
	p, err := TrendAt(degree, positions)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func objective(p Penalty, z, x, w []float64, lambda float64) float64 {
	total := lambda * p.Norm(z)
	for i := range z {
		total += w[i] * (x[i] - z[i]) * (x[i] - z[i]) / 2
	}
	return total
}

func TestOracleProx(t *testing.T) {
	ran := 0
	for i, c := range readOracle(t) {
		if c.Problem != "prox" {
			continue
		}
		ran++
		t.Run(fmt.Sprint(i, "-", c.Penalty), func(t *testing.T) {
			z, err := Prox(c.penalty(t), c.X, c.W, c.Lambda)
			if err != nil {
				t.Fatal(err)
			}
			if got := objective(c.penalty(t), z, c.X, c.W, c.Lambda); !(math.Abs(got-c.Objective) <= 1e-7*c.Objective) {
				t.Errorf("objective %.12g, want %.12g", got, c.Objective)
			}
			for j := range z {
				if c.W[j] > 0 && !(math.Abs(z[j]-c.Solution[j]) <= 1e-5) {
					t.Fatalf("z[%d] = %.9g, want %.9g", j, z[j], c.Solution[j])
				}
			}
		})
	}
	if ran != 78 {
		t.Errorf("ran %d cases, want 78", ran)
	}
}

func TestOracleBounded(t *testing.T) {
	ran := 0
	for i, c := range readOracle(t) {
		if c.Problem != "bounded" {
			continue
		}
		ran++
		p := c.penalty(t)
		u := make([]float64, len(c.X))
		var warm Warm
		for _, bound := range []float64{c.Bound, 2 * c.Bound, c.Bound, c.Bound / 3, c.Bound} {
			_, err := new(Workspace).Bounded(p, u, c.X, slices.Repeat([]float64{1}, len(u)), bound, &warm)
			if err != nil || floats.Norm(u, 2) > 1+1e-12 || p.Norm(u) > bound*(1+1e-12) {
				t.Errorf("case %d, %s: %v, or u is not feasible", i, p, err)
			}
			if got := floats.Dot(u, c.X); bound == c.Bound &&
				!(math.Abs(got/c.Objective-1) <= 1e-7 && floats.Distance(u, c.Solution, math.Inf(1)) <= 1e-5) {
				t.Errorf("case %d, %s: objective %.12g, want %.12g", i, p, got, c.Objective)
			}
		}
	}
	if ran != 13 {
		t.Errorf("ran %d cases, want 13", ran)
	}
}
