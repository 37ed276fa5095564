package main

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/ptd/ptd/internal/cli"
	"github.com/ptd/ptd/internal/fill"
)

// describeFilling returns lines whose columns are separated by tabs.
func describeFilling(s *fill.Summary) []string {
	if len(s.Groups) == 0 {
		return nil
	}
	lines := []string{
		"",
		"Expected root mean square error, from hidden cells shaped like the gaps. The last three are on the model's scale.",
		"Gaps\tCells\tIn the data's units\tAs filled\tModel alone\tInterpolation",
	}
	for _, group := range s.Groups {
		if group.Basis == fill.Unlinked.String() || group.Basis == fill.Skipped.String() {
			lines = append(lines, fmt.Sprintf("%s\t%d\tnot filled\t", group.Basis, group.Cells))
		} else {
			lines = append(lines, tallyRow(s, group.Basis, group.Tally, !s.Disparate))
		}
	}
	if len(s.ByLength) > 1 {
		for _, group := range s.ByLength {
			name := fmt.Sprint("runs of ", group.Shortest)
			if group.Longest > group.Shortest {
				name += fmt.Sprint(" to ", group.Longest)
			}
			lines = append(lines, tallyRow(s, name, group.Tally, !s.Disparate))
		}
	}
	for _, group := range s.ByVariable {
		switch {
		case s.Variables == "variable": // a table's columns
			lines = append(lines, tallyRow(s, cli.Printable(group.Variable), group.Tally, true))
		case s.Disparate:
			lines = append(lines, tallyRow(s, cli.Printable(s.Variables+"="+group.Variable), group.Tally, true))
		}
	}
	if s.Along != nil {
		lines = append(lines, "Runs are counted along mode "+cli.Printable(strings.Join(s.Along, " and "))+".")
	}
	if len(s.Mix) > 0 {
		lines = append(lines, "", fmt.Sprintf("Each fill has a %.4g%% interval. On average it is this mix:", 100*s.Level))
	}
	byWeight := func(a, b fill.Share) int { return cmp.Compare(b.Weight, a.Weight) }
	for _, share := range slices.SortedStableFunc(slices.Values(s.Mix), byWeight) {
		if share.Weight >= 0.005 {
			lines = append(lines, fmt.Sprintf("%4.0f%% %s", 100*share.Weight, cli.Printable(share.Estimator)))
		}
	}
	return lines
}

func tallyRow(s *fill.Summary, name string, tally fill.Tally, inDataUnits bool) string {
	e := tally.Expected
	if e == nil {
		return fmt.Sprintf("%s\t%d\tunknown\t", name, tally.Cells)
	}
	const narrowRange = 1.5 // from end to end
	own := figure(e.InDataUnits)
	switch {
	case !inDataUnits:
		own = "see below"
	case e.Range[1] > narrowRange*e.Range[0]:
		own += fmt.Sprintf(" (%s to %s)", figure(e.Range[0]), figure(e.Range[1]))
	}
	row := fmt.Sprintf("%s\t%d\t%s\t%s\t%s", name, tally.Cells, own, figure(e.Filled), figure(e.ModelAlone))
	if s.Along != nil {
		row += "\t" + figure(e.Interpolation)
	}
	return row
}

// figure has three significant digits, and no exponent below a million.
func figure(v float64) string {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(v, 'g', 3, 64), 64) // it is a number
	return strconv.FormatFloat(rounded, 'g', -1, 64)
}
