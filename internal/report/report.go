// Package report writes a run's results as one HTML page that needs no network, and its figures as files.
package report

import (
	_ "embed"
	"fmt"
	"html/template"
	"io"
	"math"
	"strconv"

	"github.com/ptd/ptd/internal/fill"
	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/internal/model/families"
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
		"signed":    func(z float64) string { return withMinusSign(fmt.Sprintf("%+.1f", z)) },
		"minus":     withMinusSign,
		"band":      bandName,
		"ratio":     func(a, b float64) float64 { return a / max(b, math.SmallestNonzeroFloat64) },
		"width":     meterWidth,
	}).Parse(pageText))
)

// Run is what a report is made from.
type Run struct {
	Result *result.Result
	// Arrays are those of model.npz, and Scores is scores.csv.
	Arrays model.Arrays
	Scores io.ReadSeeker
	// Filled has some series to show, if the run filled its gaps.
	Filled []fill.Series
	// AxisTitles has any that are to replace the usual ones, by those.
	AxisTitles map[string]string
}

// page is what page.html shows.
type page struct {
	*result.Result
	Style      template.CSS
	Job        jobText
	Components []component

	Ranking, Weighing, Maps, Overlays, Fibres, Tuning, Fills []figure
}

// Write writes a run's page.
func Write(w io.Writer, run Run) error {
	p, err := newPage(run)
	if err != nil {
		return err
	}
	return pageTemplate.Execute(w, p)
}

func newPage(run Run) (*page, error) {
	r := run.Result
	job, err := describeJob(r)
	if err != nil {
		return nil, err
	}
	p := &page{Result: r, Style: template.CSS(styleText), Job: job, Fibres: fibreFigures(r, job.Quantity)}
	if r.CV != nil && len(r.ByRank) > 1 {
		p.Ranking = []figure{rankFigure(r)}
	}
	p.Tuning, err = tuningFigures(r, run.Scores)
	if err != nil {
		return nil, err
	}
	for n, series := range run.Filled {
		f := seriesFigure(series, job.Quantity, r.Impute.Level)
		f.name = fileName("fill", strconv.Itoa(n+1))
		p.Fills = append(p.Fills, f)
	}
	if err := p.addModel(run.Arrays); err != nil {
		return nil, err
	}
	return p, retitle(p.figures(), run.AxisTitles)
}

func (p *page) addModel(arrays model.Arrays) error {
	display, err := families.Named(p.Model).Display(arrays, p.Modes)
	if err != nil {
		return err
	}
	for n, matrix := range display.Maps {
		f := mapFigure(matrix)
		f.name = fileName("model", strconv.Itoa(n+1), f.Title)
		p.Maps = append(p.Maps, f)
	}
	if !display.Factors {
		return nil
	}
	fs := factors{Result: p.Result, columns: display.Columns}
	if p.Bootstrap != nil {
		fs.bands, err = arrays.Bands(p.Shape)
		if err != nil {
			return err
		}
	}
	p.Components = fs.components()
	p.Overlays = fs.overlays()
	if fs.hasWeightBands() && p.Rank > 0 {
		p.Weighing = []figure{fs.weightFigure()}
	}
	return nil
}

// figures lists all of the page's.
func (p *page) figures() (figures []*figure) {
	groups := [][]figure{p.Ranking, p.Weighing, p.Maps, p.Overlays}
	for _, c := range p.Components {
		groups = append(groups, c.Figures)
	}
	for _, group := range append(groups, p.Fibres, p.Tuning, p.Fills) {
		for n := range group {
			figures = append(figures, &group[n])
		}
	}
	return figures
}

// leadingWarnings are shown at once. The result has the most important first.
const leadingWarnings = 3

// FirstWarnings returns those.
func (p *page) FirstWarnings() []string { return p.Warnings[:min(len(p.Warnings), leadingWarnings)] }

// OtherWarnings returns the rest.
func (p *page) OtherWarnings() []string { return p.Warnings[len(p.FirstWarnings()):] }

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
