// Package report writes a run's results as one HTML page that needs no network.
package report

import (
	"bytes"
	_ "embed"
	"encoding/json"
	"fmt"
	"html/template"
	"io"
	"maps"
	"math"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/internal/result"
	"github.com/ptd/ptd/internal/search"
	"github.com/ptd/ptd/internal/spec"
)

var (
	//go:embed page.html
	pageText string
	//go:embed page.css
	styleText string

	pageTemplate = template.Must(template.New("page").Funcs(template.FuncMap{
		"rank": result.DescribeRank, "percent": result.Percent, "modeTitle": result.ModeTitle, "describe": result.DescribeTensor,
		"number": func(digits int, v float64) string { return minus(result.Rounded(v, digits)) },
		"width": func(share float64) template.CSS {
			return template.CSS(fmt.Sprintf("%.1f%%", 100*max(0, min(1, share))))
		},
		"ratio": func(a, b float64) float64 { return a / max(b, math.SmallestNonzeroFloat64) },
	}).Parse(pageText))
)

type page struct {
	*result.Result
	Style            template.CSS
	Title, Repeat    string
	Scale            string
	WorstRival       float64
	Components       []component
	Maps, Tuning     []figure
	HasShares        bool
	Worst            []worstSlice
	HasAgreement     bool
	Core, CoreAdvice string
}

type component struct {
	Number            int
	Weight, Explained float64
	Agreement         []float64
	Stability         string
	Figures           []figure
}

type worstSlice struct {
	Mode, Label string
	RMS         float64
}

// Write writes the report of a result, from its model and its scores.csv.
func Write(w io.Writer, r *result.Result, display *model.Display, scores io.Reader) error {
	p := &page{Result: r, Style: template.CSS(styleText)}
	for _, rival := range r.Rivals() {
		p.WorstRival = max(p.WorstRival, rival.MSE)
	}
	if err := p.describeJob(); err != nil {
		return err
	}
	if err := p.addComponents(display); err != nil {
		return err
	}
	if err := p.addTuning(scores); err != nil {
		return err
	}
	p.addChecks()
	return pageTemplate.Execute(w, p)
}

// describeJob puts the spec in a quoted here-document. JSON has no bare line that could end that early.
func (p *page) describeJob() error {
	sp, err := spec.Parse("the result's spec", p.Spec)
	if err != nil {
		return err
	}
	brief, err := sp.Brief()
	if err != nil {
		return err
	}
	var keys map[string]json.RawMessage
	if err := json.Unmarshal(brief, &keys); err != nil {
		return err
	}
	delete(keys, "out")
	var lines [][]byte
	for _, name := range slices.Sorted(maps.Keys(keys)) {
		lines = append(lines, fmt.Appendf(nil, "  %q: %s", name, keys[name]))
	}
	p.Repeat = fmt.Sprintf("ptd %s --out again --spec - <<'END'\n{\n%s\n}\nEND", p.Command, bytes.Join(lines, []byte(",\n")))
	if p.Title = path.Base(filepath.ToSlash(sp.Data[0])); len(sp.Data) > 1 {
		p.Title += fmt.Sprintf(" and %d more", len(sp.Data)-1)
	}
	var steps []string
	if sp.Transform != "none" {
		steps = append(steps, sp.Transform)
	}
	if sp.Center != nil {
		steps = append(steps, "centring by "+strings.Join(sp.Center, " and "))
	}
	if sp.Scale != nil {
		steps = append(steps, "scaling by "+strings.Join(sp.Scale, " and "))
	}
	p.Scale = strings.Join(steps, ", then ")
	return nil
}

func (p *page) addComponents(display *model.Display) error {
	for _, matrix := range display.Maps {
		f, err := mapFigure(matrix)
		if err != nil {
			return err
		}
		p.Maps = append(p.Maps, f)
	}
	for r := 0; r < p.Rank && display.Factors; r++ {
		c := component{Number: r + 1, Weight: p.Weights[r]}
		if d := p.Diagnostics; d != nil && len(d.Explained) == p.Rank {
			if c.Explained, p.HasShares = d.Explained[r], true; len(d.Agreement) == p.Rank {
				c.Agreement, c.Stability, p.HasAgreement = d.Agreement[r], stability(slices.Min(d.Agreement[r])), true
			}
		}
		for m, columns := range display.Columns {
			if r >= len(columns) || c.Weight == 0 && p.Ranks == nil {
				continue
			}
			f, err := factorFigure(p.Modes[m], columns[r], colors[r%len(colors)])
			if err != nil {
				return err
			}
			f.Title, f.Note = result.ModeTitle(p.Modes, m), strings.TrimSuffix(result.DescribeChoice(p.Selected[r][m])+". "+f.Note, ". ")
			c.Figures = append(c.Figures, f)
		}
		p.Components = append(p.Components, c)
	}
	return nil
}

// stability words a congruence by the bands of Lorenzo-Seva and ten Berge (2006).
func stability(cosine float64) string {
	switch {
	case cosine >= 0.95:
		return "stable"
	case cosine >= 0.85:
		return "fairly stable"
	}
	return "unstable"
}

func (p *page) addTuning(scores io.Reader) error {
	if len(p.ByRank) > 1 {
		f, err := rankFigure(p.Result)
		if err != nil {
			return err
		}
		p.Tuning = append(p.Tuning, f)
	}
	if p.CV == nil || p.Rank == 0 {
		return nil
	}
	candidates, err := readScores(scores, p.Result)
	if err != nil {
		return fmt.Errorf("reading %s: %w", result.ScoresFile, err)
	}
	figuresOf := probeFigures
	if p.Search == search.Grid {
		figuresOf = gridFigures
	}
	figures, err := figuresOf(p.Result, candidates)
	p.Tuning = append(p.Tuning, figures...)
	return err
}

func (p *page) addChecks() {
	d := p.Diagnostics
	if d == nil {
		return
	}
	for m, worst := range d.WorstSlices {
		for _, slice := range worst[:min(len(worst), 3, (p.Shape[m]+1)/2)] {
			p.Worst = append(p.Worst, worstSlice{result.ModeTitle(p.Modes, m), p.Modes[m].Label(slice.Slice - 1), slice.RMS})
		}
	}
	switch core := d.CoreConsistency; {
	case !p.HasShares: // the model is not a plain sum of components
	case core == nil:
		p.Core, p.CoreAdvice = "Not defined", "It needs three modes or more, each with independent factors, and so at least as many slices as the rank."
	case p.Rank == 1:
		p.Core, p.CoreAdvice = "100%", "At rank 1 it can be nothing else."
	case *core >= 90:
		p.Core, p.CoreAdvice = fmt.Sprintf("%.0f%%", *core), "The components do not interact, so this rank suits the model."
	case *core >= 50:
		p.Core, p.CoreAdvice = fmt.Sprintf("%.0f%%", *core), "The components interact somewhat. The rank may be a little high for reading them one by one."
	case *core >= 0:
		p.Core, p.CoreAdvice = fmt.Sprintf("%.0f%%", *core), lowCore
	default:
		p.Core, p.CoreAdvice = "Below 0%", lowCore
	}
}

const lowCore = "Interactions between the components would fit much better. The model may still predict well, but a lower rank is safer to interpret."
