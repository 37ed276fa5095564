package main

import (
	"fmt"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
)

const introduction = `# Accuracy

These are the simulations of Madrid-Padilla and Scott, "Tensor decomposition with generalized lasso
penalties": 10×1000×400 tensors of known structure under Gaussian noise. In Tables 1 to 3 each figure is the Frobenius
distance from the true tensor, so lower is better: the mean of %d seeds ± its standard error, with the
paper's figure in brackets. This page is written by ` + "`go run ./bench/accuracy`" + `.

| Row | Method |
|---|---|
| ptd's default | ` + "`ptd tune`" + ` with only the rank given: automatic penalties, the coordinate search, 5 folds |
| PTD(…) | The paper's method: those penalties, and a grid search on one fold of 10%%. ` +
	`The paper does not give its grids. ` +
	`Ours are automatic ladders of 8 rungs (5 in Table 3), with at most 15 sweeps a fit |
| PMD(…) | The same for each of the 10 slices alone, as a matrix of rank 1 |
| Plain CP by deflation | Unpenalized components, fitted one at a time to what the earlier ones left |

The structures are 1, piecewise constant; 2, periodic; 3, piecewise quadratic; 4, smooth by piecewise
constant; and 5, sparse. ` + "`ptd simulate`" + ` writes them.
`

func (s *study) render() string {
	var page strings.Builder
	fmt.Fprintf(&page, introduction, s.seeds)
	for _, t := range tables {
		fmt.Fprintf(&page, "\n## %s\n\n|", t.title)
		for _, c := range t.columns {
			fmt.Fprintf(&page, " | %s", c.name)
		}
		fmt.Fprintf(&page, " |\n|%s\n", strings.Repeat("---|", len(t.columns)+1))
		for _, r := range t.rows {
			line, measured := "| "+r.name, false
			for i := range t.columns {
				cell := s.cell(t, r, i)
				line, measured = line+" | "+cell, measured || cell != ""
			}
			if measured {
				page.WriteString(line + " |\n")
			}
		}
	}
	return page.String()
}

func (s *study) cell(t table, r row, i int) string {
	var figures []float64
	for seed := 1; seed <= s.seeds; seed++ {
		if figure, measured := s.measured[key(t, r, t.columns[i], seed)]; measured {
			figures = append(figures, figure)
		}
	}
	switch {
	case len(figures) == 0:
		return ""
	case t.counts:
		return fmt.Sprintf("%g of %d", floats.Sum(figures), len(figures))
	}
	mean, deviation := stat.MeanStdDev(figures, nil)
	cell := fmt.Sprintf("%.2f ± %.2f", mean, stat.StdErr(deviation, float64(len(figures))))
	if r.paper != nil {
		cell += fmt.Sprintf(" (%g)", r.paper[i])
	}
	return cell
}
