package penalty

import (
	"encoding/json"
	"fmt"
	"math"
	"os"
	"testing"
)

// oracleCase is a block update solved by an independent conic solver.
type oracleCase struct {
	Problem, Penalty          string
	X, W, Solution, Positions []float64
	Lambda, Objective         float64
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

func (c oracleCase) penalty(t *testing.T) Penalty {
	p := map[string]Penalty{"l1": L1(), "fused": Fused(), "trend1": Trend(1), "trend2": Trend(2), "trend3": Trend(3)}[c.Penalty]
	if c.Positions != nil {
		return mustTrendAt(t, p.(trend).degree, c.Positions)
	}
	return p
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
		if c.Problem != "prox" || c.Cyclic || c.Nonnegative || c.penalty(t) == nil {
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
	if ran != 40 {
		t.Errorf("ran %d cases, want 40", ran)
	}
}
