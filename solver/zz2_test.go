package solver

import (
	"fmt"
	"github.com/ptd/ptd/solver/penalty"
	"gonum.org/v1/gonum/floats"
	"math"
	"math/rand/v2"
	"os"
	"sort"
	"testing"
)

func TestZOrth(t *testing.T) {
	if os.Getenv("D") == "" {
		t.Skip()
	}
	type st struct {
		n, fail, unmet int
		cpu, worst     float64
		calls          int
	}
	stats := map[string]*st{}
	for trial := range int(zf(zenv("N", "1500")[0])) {
		rng := rand.New(rand.NewPCG(uint64(trial), 1))
		n := 6 + rng.IntN(14)
		ps := everyPenalty(n)
		p := ps[rng.IntN(len(ps))]
		name := p.String()
		if rng.IntN(4) == 0 {
			p = penalty.Nonnegative(p)
			name += "+"
		}
		term := Term{Penalty: p, Orthogonal: true}
		if rng.IntN(2) == 0 {
			term.Bound = math.Pow(10, 2*rng.Float64()-1.3)
			name += " bound"
		} else {
			term.Lambda = math.Pow(10, 3*rng.Float64()-2)
		}
		s := stats[name]
		if s == nil {
			s = &st{}
			stats[name] = s
		}
		var earlier [][]float64
		ws := &penalty.Workspace{SmoothGaps: true}
		for range 4 {
			tg := newTarget(n)
			for i := range n {
				tg.X[i] = rng.NormFloat64() + .3
				tg.W[i] = .1 + rng.Float64()
				if trial%3 == 0 && i%5 == 1 {
					tg.W[i] = 0
				}
			}
			z := make([]float64, n)
			c := zcpu()
			_, err := term.Apply(ws, z, tg, nil, earlier...)
			c = zcpu() - c
			s.cpu += c
			s.worst = max(s.worst, c)
			s.n++
			if err != nil {
				s.fail++
				if os.Getenv("V") != "" {
					fmt.Println(trial, name, err)
				}
				break
			}
			if normalize(z) < 1e-12 {
				break
			}
			for _, q := range earlier {
				if math.Abs(floats.Dot(q, z)) > 1e-7 {
					s.unmet++
				}
			}
			earlier = append(earlier, z)
		}
	}
	var names []string
	for k := range stats {
		names = append(names, k)
	}
	sort.Strings(names)
	for _, k := range names {
		s := stats[k]
		fmt.Printf("%-14s n %4d fail %3d unmet %d mean %6.0fµs worst %6.0fµs\n", k, s.n, s.fail, s.unmet, 1e6*s.cpu/float64(s.n), 1e6*s.worst)
	}
}
