package cli

import (
	"encoding/json"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"strings"
	"text/tabwriter"
	"unicode"

	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/internal/result"
	"github.com/ptd/ptd/solver/tensor"
)

// PrintJSON prints a value for machines.
func PrintJSON(w io.Writer, value any) error {
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	return encoder.Encode(value)
}

// PrintResult prints a short summary, or result.json's fields with out.
func PrintResult(w io.Writer, out string, r *result.Result, asJSON bool) error {
	if asJSON {
		return PrintJSON(w, struct {
			Out string `json:"out"`
			*result.Result
		}{out, r})
	}
	lines := []string{
		"Data\t" + DescribeTensor(r.Modes, r.Observed),
		fmt.Sprintf("Model\trank %d, explaining %s of the sum of squares", r.Rank, percent(r.VarianceExplained)),
	}
	if r.CV != nil {
		lines = append(lines, fmt.Sprintf("Held out\tmean squared error %.5g ± %.2g, from %d fits of the %s search", r.CV.MSE, r.CV.SE, r.CV.Fits, r.Search))
	}
	if r.Rank > 0 {
		lines = append(append(lines, ""), componentTable(r)...)
	}
	lines = append(lines, "")
	for _, warning := range r.Warnings {
		lines = append(lines, "Warning: "+printable(warning))
	}
	lines = append(lines, fmt.Sprintf("Results are in %s: %s, %s", printable(Shorten(out)), result.File, strings.Join(result.Outputs, ", ")))
	aligned := tabwriter.NewWriter(w, 0, 0, 3, ' ', 0)
	if _, err := io.WriteString(aligned, strings.Join(lines, "\n")+"\n"); err != nil {
		return err
	}
	return aligned.Flush()
}

func componentTable(r *result.Result) []string {
	header := "Component\tWeight"
	for m := range r.Modes {
		header += "\t" + modeTitle(r.Modes, m)
	}
	lines := []string{header}
	for component, row := range r.Selected {
		line := fmt.Sprintf("%d\t%.5g", component+1, r.Weights[component])
		for _, choice := range row {
			if line += "\t" + choice.Penalty; choice.Bound > 0 {
				line += fmt.Sprintf(" ≤ %.4g", choice.Bound)
			} else if choice.Penalty != model.None {
				line += fmt.Sprintf(" λ=%.4g", choice.Lambda)
			}
		}
		lines = append(lines, line)
	}
	return lines
}

func modeTitle(modes []tensor.Mode, m int) string {
	if modes[m].Name == fmt.Sprint(m+1) {
		return "mode " + modes[m].Name
	}
	return printable(modes[m].Name)
}

// DescribeTensor gives a tensor's shape, its modes' names and its share of gaps.
func DescribeTensor(modes []tensor.Mode, observed int) string {
	shape, cells := tensor.Shape(modes), 1
	var names []string
	for m, mode := range modes {
		if cells *= mode.Size; mode.Name != fmt.Sprint(m+1) {
			names = append(names, printable(mode.Name))
		}
	}
	description := tensor.FormatShape(shape)
	if names != nil {
		description += " (" + strings.Join(names, " × ") + ")"
	}
	if observed == cells {
		return description + ", no gaps"
	}
	return fmt.Sprintf("%s, %d gaps (%s)", description, cells-observed, percent(float64(cells-observed)/float64(cells)))
}

// percent keeps enough digits to tell a share from 0 and from 1.
func percent(share float64) string {
	decimals := math.Ceil(-math.Log10(max(1e-6, min(math.Abs(share), 1-share)))) - 1
	if share == 0 || share >= 1-1e-9 {
		decimals = 0
	}
	return fmt.Sprintf("%.*f%%", max(1, int(decimals)), 100*share)
}

// printable keeps a user's text from steering the terminal.
func printable(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) {
			return ' '
		}
		return r
	}, text)
}

// Shorten writes a path under the working folder relative to it.
func Shorten(location string) string {
	if here, err := os.Getwd(); err == nil && filepath.IsAbs(location) {
		if relative, err := filepath.Rel(here, location); err == nil && filepath.IsLocal(relative) {
			return relative
		}
	}
	return location
}
