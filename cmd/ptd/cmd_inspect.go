package main

import (
	"cmp"
	"fmt"
	"io"
	"reflect"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/ptd/ptd/internal/cli"
	"github.com/ptd/ptd/internal/dataset"
	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/internal/format/table"
	"github.com/ptd/ptd/internal/machine"
	"github.com/ptd/ptd/internal/result"
	"github.com/ptd/ptd/internal/spec"
	"github.com/ptd/ptd/internal/store"
	"github.com/ptd/ptd/solver/tensor"
)

func newInspect(s store.Store) *cobra.Command {
	command := &cobra.Command{
		Use:   "inspect [DATA...]",
		Short: "Show what is read from the data, and what tuning it would take",
		Long: "Inspect takes the arguments of tune, and fits nothing. For a table with no --modes, it lists\n" +
			"the columns and proposes a command.",
		Example: `  ptd inspect flu.csv
  ptd inspect flu.csv --modes REGION,YEAR+WEEK --values ILITOTAL
  ptd inspect 'scans/*.csv'
  ptd inspect --spec job.yaml`,
	}
	flags := cli.AddJobFlags(command, spec.Tune)
	asJSON := command.Flags().Bool("json", false, "print as JSON")
	command.RunE = func(command *cobra.Command, args []string) error {
		sp, err := flags.Spec(s, args)
		if err != nil {
			return err
		}
		if err := normalizeForInspect(sp); err != nil {
			return err
		}
		if len(args) == 0 {
			args = sp.Data
		}
		in, err := dataset.FetchInputs(command.Context(), s, sp)
		if err != nil {
			return err
		}
		defer in.Close()
		survey, err := in.Survey()
		if err != nil {
			return err
		}
		if survey != nil {
			proposal := ""
			if survey.Proposal != nil {
				proposal = proposedCommand(args, sp, survey.FileMode, survey.Proposal)
			}
			return printSurvey(command.OutOrStdout(), survey, proposal, *asJSON)
		}
		proposal := ""
		if len(sp.Data) > 1 && sp.FileMode == "" && in.IsArray() { // which can be read in no other way
			sp.FileMode = table.ProposedFileMode
			proposal = proposedCommand(args, sp, sp.FileMode, &table.Options{})
		}
		inspection, err := in.Inspect()
		if err != nil {
			return err
		}
		return printInspection(command.OutOrStdout(), inspection, proposal, *asJSON)
	}
	return command
}

// normalizeForInspect lets a spec lack an out, and have a table that only names its encoding.
func normalizeForInspect(sp *spec.Spec) error {
	sp.Out = cmp.Or(sp.Out, "run")
	given := sp.Table
	if given == nil || !reflect.DeepEqual(*given, table.Options{Encoding: given.Encoding}) {
		return sp.Normalize(spec.Tune)
	}
	sp.Table = nil
	err := sp.Normalize(spec.Tune)
	sp.Table = given
	return err
}

func proposedCommand(data []string, sp *spec.Spec, fileMode string, t *table.Options) string {
	words := append([]string{"ptd", "tune"}, data...)
	add := func(flag, value string) {
		if value != "" {
			words = append(words, flag, value)
		}
	}
	add("--variable", sp.Variable)
	if sp.Table != nil {
		add("--encoding", sp.Table.Encoding)
	}
	add("--file-mode", fileMode)
	add("--modes", cli.JoinList(t.Modes))
	add("--values", cli.JoinList(t.Values))
	add("--aggregate", t.Aggregate)
	add("--out", "run")
	return cli.ShellLine(words...)
}

func printSurvey(w io.Writer, survey *table.Survey, proposal string, asJSON bool) error {
	if asJSON {
		return cli.PrintJSON(w, struct {
			*table.Survey
			Command string `json:"command"`
		}{survey, proposal})
	}
	summary := fmt.Sprintf("A table of %d rows and %d columns.", survey.Rows, len(survey.Columns))
	if survey.Partial {
		summary += " Only those first rows were read."
	}
	lines := []string{summary, "", "Column\tKind\tDistinct\tGaps\tExample"}
	const mostColumns = 40
	for _, c := range survey.Columns[:min(len(survey.Columns), mostColumns)] {
		lines = append(lines, fmt.Sprintf("%.50s\t%s\t%d\t%d\t%.40s",
			cli.Printable(c.Name), c.Kind, c.Distinct, c.Gaps, cli.Printable(c.Example)))
	}
	if more := len(survey.Columns) - mostColumns; more > 0 {
		lines = append(lines, fmt.Sprintf("and %d more", more))
	}
	if proposal == "" {
		lines = append(lines, "", "Name its key columns with --modes, and its value columns with --values.")
		return cli.PrintLines(w, lines, survey.Warnings)
	}
	introduction := "These keys tell the rows apart:"
	if survey.Proposal.Aggregate != "" {
		introduction = "No keys were found that tell all the rows apart, so this proposal averages those that are alike:"
	} else if survey.FileMode != "" {
		introduction = "These keys tell the rows apart, with the files' names as a first mode:"
	}
	lines = append(lines, "", introduction, "", "  "+cli.Printable(proposal))
	if survey.LeftOut != nil {
		lines = append(lines, "", "Other columns of numbers seem to be of another kind, and are left out: "+
			cli.Printable(fault.SomeOf(survey.LeftOut))+".")
	}
	return cli.PrintLines(w, lines, survey.Warnings)
}

func printInspection(w io.Writer, i *dataset.Inspection, proposal string, asJSON bool) error {
	if asJSON {
		return cli.PrintJSON(w, struct {
			*dataset.Inspection
			Command string `json:"command,omitempty"`
		}{i, proposal})
	}
	lines := []string{cli.Printable(result.DescribeTensor(i.Modes, i.Observed)), "", "Mode\tSize\tOrder\tFirst\tLast"}
	for _, mode := range i.Modes {
		lines = append(lines, fmt.Sprintf("%s\t%d\t%s\t%s\t%s", cli.Printable(mode.Name), mode.Size, orderOf(mode),
			cli.Printable(mode.Label(0)), cli.Printable(mode.Label(mode.Size-1))))
	}
	lines = append(lines, "", "Values\tGaps\tLeast\tMean\tMost\tRMS")
	for _, s := range i.Scales {
		line := fmt.Sprintf("%s\t%s", cli.Printable(s.Name), result.Percent(1-float64(s.Observed)/float64(s.Cells)))
		if s.Observed > 0 {
			line += fmt.Sprintf("\t%.6g\t%.5g\t%.6g\t%.5g", s.Min, s.Mean, s.Max, s.RMS)
		} else {
			line += strings.Repeat("\t-", 4)
		}
		lines = append(lines, line)
	}
	lines = append(lines, "", planOf(i))
	if proposal != "" {
		lines = append(lines, "", "The files' names were taken as a first mode:", "", "  "+cli.Printable(proposal))
	}
	return cli.PrintLines(w, lines, i.Warnings)
}

func orderOf(mode tensor.Mode) string {
	switch {
	case mode.Positions != nil:
		return "uneven"
	case mode.Ordered && mode.Labels == nil:
		return "assumed"
	case mode.Ordered:
		return "even"
	}
	return "none"
}

func planOf(i *dataset.Inspection) string {
	if i.Refusal != "" {
		return "Tuning would be refused: " + cli.Printable(i.Refusal)
	}
	fits := strconv.Itoa(i.Fits)
	if i.UpTo {
		fits = "up to " + fits
	}
	return fmt.Sprintf("Tuning would take %s fits of the %s search, and about %s of memory.",
		fits, i.Search, machine.Size(float64(i.Memory)))
}
