package cli

import (
	"encoding/json"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/ptd/ptd/internal/result"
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
	if err := PrintLines(w, SummaryLines(r), r.Warnings); err != nil {
		return err
	}
	_, err := fmt.Fprintf(w, "\nResults are in %s. Open %s there to see them.\n",
		Printable(Shorten(out)), result.ReportFile)
	return err
}

// SummaryLines returns a result's tables, with tabs between columns and an empty line between tables.
func SummaryLines(r *result.Result) []string {
	lines := modelLines(r)
	if r.Rank > 0 {
		lines = slices.Concat(lines, []string{""}, componentTable(r))
	}
	if table := r.RankTable(); table != nil {
		lines = slices.Concat(lines, []string{""}, rankTable(table))
	}
	if r.CV != nil {
		lines = slices.Concat(lines, []string{""}, rivalTable(r))
	}
	return lines
}

func modelLines(r *result.Result) []string {
	model := r.Model
	if r.Explains() {
		model += fmt.Sprintf(", rank %s, explaining %s of the sum of squares",
			result.DescribeRank(r.Rank, r.Ranks), result.Percent(r.VarianceExplained))
	}
	lines := []string{"Data\t" + Printable(result.DescribeTensor(r.Modes, r.Observed)), "Model\t" + model}
	for _, fact := range r.NamedFacts() {
		lines = append(lines, "\t"+Printable(fact.Name)+": "+fact.Value)
	}
	if r.Ridge > 0 {
		lines = append(lines, "Ridge\t"+result.Rounded(r.Ridge, 3))
	}
	if r.CV != nil {
		lines = append(lines, fmt.Sprintf("Search\t%s, %d fits", r.Search, r.CV.Fits))
	}
	if b := r.Bootstrap; b != nil && b.Replicates > 0 {
		lines = append(lines, fmt.Sprintf("Bands\t%s%%, from %d replicates", result.Rounded(100*b.Level, 4), b.Replicates))
	}
	return lines
}

func rankTable(table *result.RankTable) []string {
	lines := []string{strings.Join(table.Header, "\t")}
	for _, row := range table.Rows {
		lines = append(lines, strings.Join(row, "\t"))
	}
	if table.Advice != "" {
		lines = append(lines, table.Advice)
	}
	return lines
}

func rivalTable(r *result.Result) []string {
	lines := []string{"Held-out cells predicted by\t" + r.Traits().Score}
	for _, rival := range r.Rivals() {
		estimate := result.Rounded(rival.MSE, 6) + " ± " + result.Rounded(rival.SE, 2)
		lines = append(lines, Printable(rival.Name)+"\t"+estimate)
	}
	if verdict := r.Verdict(); verdict != "" {
		lines = append(lines, verdict)
	}
	return lines
}

// trailingSpaces are what aligning leaves of a row's empty last cells.
var trailingSpaces = regexp.MustCompile(` +\n`)

// PrintLines prints lines with their tabs aligned, and then warnings.
func PrintLines(w io.Writer, lines, warnings []string) error {
	for i, warning := range warnings {
		if i == 0 {
			lines = append(lines, "")
		}
		lines = append(lines, "Warning: "+Printable(warning))
	}
	var text strings.Builder
	aligned := tabwriter.NewWriter(&text, 0, 0, 3, ' ', 0)
	_, _ = io.WriteString(aligned, strings.Join(lines, "\n")+"\n") // a Builder cannot fail
	_ = aligned.Flush()
	_, err := io.WriteString(w, trailingSpaces.ReplaceAllString(text.String(), "\n"))
	return err
}

func componentTable(r *result.Result) []string {
	header := r.Traits().Part + "\tWeight"
	judged := r.CV != nil && r.Diagnostics != nil && r.Diagnostics.Stability != nil
	if judged {
		header += "\tStability"
	}
	for m := range r.Modes {
		header += "\t" + Printable(result.ModeTitle(r.Modes, m))
	}
	lines := []string{header}
	for component, row := range r.Selected {
		line := fmt.Sprintf("%d\t%.5g", component+1, r.Weights[component])
		if judged {
			line += "\t" + Printable(r.Diagnostics.Stability[component])
		}
		for m, choice := range row {
			line += "\t"
			if r.Has(component, m) {
				line += result.DescribeChoice(choice)
			}
		}
		lines = append(lines, line)
	}
	return lines
}

// Shorten writes a path under the working folder relative to it.
func Shorten(location string) string {
	here, err := os.Getwd()
	if err != nil || !filepath.IsAbs(location) {
		return location
	}
	relative, err := filepath.Rel(here, location)
	if err != nil || !filepath.IsLocal(relative) {
		return location
	}
	return relative
}
