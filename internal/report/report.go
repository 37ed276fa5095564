// Package report writes a run's results as one HTML page that needs no network.
package report

import (
	_ "embed"
	"fmt"
	"html/template"
	"io"
	"math"

	"github.com/ptd/ptd/internal/fill"
	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/internal/result"
)

var (
	//go:embed page.html
	pageText string
	//go:embed page.css
	styleText string

	pageTemplate = template.Must(template.New("page").Funcs(template.FuncMap{
		"rank":      result.DescribeRank,
		"percent":   result.Percent,
		"modeTitle": result.ModeTitle,
		"describe":  result.DescribeTensor,
		"number":    func(digits int, v float64) string { return withMinusSign(result.Rounded(v, digits)) },
		"ratio":     func(a, b float64) float64 { return a / max(b, math.SmallestNonzeroFloat64) },
		"width":     meterWidth,
	}).Parse(pageText))
)

// page is what page.html shows.
type page struct {
	*result.Result
	Style      template.CSS
	Job        jobText
	Maps       []figure
	Components []component
	Tuning     []figure
	Fills      []figure
}

// Write writes the report of a result, from its model and its scores.csv. A run that filled its gaps also gives
// some series to show.
func Write(w io.Writer, r *result.Result, display *model.Display, scores io.ReadSeeker, filled ...fill.Series) error {
	job, err := describeJob(r)
	if err != nil {
		return err
	}
	tuning, err := tuningFigures(r, scores)
	if err != nil {
		return err
	}
	p := &page{Result: r, Style: template.CSS(styleText), Job: job, Tuning: tuning}
	p.Components = componentsOf(r, display)
	for _, matrix := range display.Maps {
		p.Maps = append(p.Maps, mapFigure(matrix))
	}
	for _, series := range filled {
		p.Fills = append(p.Fills, seriesFigure(series, r.Impute.Level))
	}
	return pageTemplate.Execute(w, p)
}

// WorstRival is the error that fills a meter in the table of baselines.
func (p *page) WorstRival() (worst float64) {
	for _, rival := range p.Rivals() {
		worst = max(worst, rival.MSE)
	}
	return worst
}

func meterWidth(share float64) template.CSS {
	return template.CSS(fmt.Sprintf("%.1f%%", 100*max(0, min(1, share))))
}
