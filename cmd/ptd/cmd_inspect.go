package main

import (
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"github.com/ptd/ptd/internal/cli"
	"github.com/ptd/ptd/internal/format"
	"github.com/ptd/ptd/internal/job"
	"github.com/ptd/ptd/internal/machine"
	"github.com/ptd/ptd/internal/result"
	"github.com/ptd/ptd/internal/spec"
	"github.com/ptd/ptd/internal/store"
)

func newInspect(s store.Store) *cobra.Command {
	command := &cobra.Command{
		Use:   "inspect [DATA...]",
		Short: "Show what is read from the data, and what tuning it would take",
		Long:  "Inspect takes the arguments of tune, and fits nothing. For a table with no --modes, it lists\nthe columns and proposes a command.",
		Example: `  ptd inspect flu.csv
  ptd inspect flu.csv --modes REGION,YEAR+WEEK --values ILITOTAL
  ptd inspect --spec job.yaml`,
	}
	flags := cli.AddJobFlags(command, spec.Tune)
	asJSON := command.Flags().Bool("json", false, "print as JSON")
	command.RunE = func(command *cobra.Command, args []string) error {
		sp, err := flags.Spec(s, args)
		if err != nil {
			return err
		}
		if sp.Out == "" {
			sp.Out = "run"
		}
		if err := sp.Normalize(spec.Tune); err != nil {
			return err
		}
		if len(args) == 0 {
			args = sp.Data
		}
		in, err := job.FetchInputs(command.Context(), s, sp)
		if err != nil {
			return err
		}
		defer in.Close()
		if survey, err := in.Survey(); err != nil {
			return err
		} else if survey != nil {
			return printSurvey(command.OutOrStdout(), survey, proposedCommand(survey.Proposal, args, sp.Variable), *asJSON)
		}
		inspection, err := in.Inspect()
		if err != nil {
			return err
		}
		return printInspection(command.OutOrStdout(), inspection, *asJSON)
	}
	return command
}

func proposedCommand(t *format.Table, data []string, variable string) string {
	if t == nil {
		return ""
	}
	words := append([]string{"ptd", "tune"}, data...)
	for _, flag := range [][2]string{{"--variable", variable}, {"--modes", cli.JoinList(t.Modes)}, {"--values", cli.JoinList(t.Values)}, {"--aggregate", t.Aggregate}, {"--out", "run"}} {
		if flag[1] != "" {
			words = append(words, flag[:]...)
		}
	}
	return cli.ShellLine(words...)
}

func printSurvey(w io.Writer, survey *format.Survey, proposal string, asJSON bool) error {
	if asJSON {
		return cli.PrintJSON(w, struct {
			*format.Survey
			Command string `json:"command"`
		}{survey, proposal})
	}
	lines := []string{fmt.Sprintf("A table of %d rows and %d columns.", survey.Rows, len(survey.Columns)), "", "Column\tKind\tDistinct\tGaps\tExample"}
	if survey.Partial {
		lines[0] += " Only those first rows were read."
	}
	const mostColumns = 40
	for _, c := range survey.Columns[:min(len(survey.Columns), mostColumns)] {
		lines = append(lines, fmt.Sprintf("%.50s\t%s\t%d\t%d\t%.40s", cli.Printable(c.Name), c.Kind, c.Distinct, c.Gaps, cli.Printable(c.Example)))
	}
	if more := len(survey.Columns) - mostColumns; more > 0 {
		lines = append(lines, fmt.Sprintf("and %d more", more))
	}
	switch {
	case proposal == "":
		lines = append(lines, "", "Name its key columns with --modes, and its value columns with --values.")
	case survey.Proposal.Aggregate != "":
		lines = append(lines, "", "No keys were found that tell all the rows apart, so this proposal averages those that are alike:", "", "  "+cli.Printable(proposal))
	default:
		lines = append(lines, "", "These keys tell the rows apart. Keep only the values that belong together:", "", "  "+cli.Printable(proposal))
	}
	return cli.PrintLines(w, lines, nil)
}

func printInspection(w io.Writer, i *job.Inspection, asJSON bool) error {
	if asJSON {
		return cli.PrintJSON(w, i)
	}
	lines := []string{cli.Printable(result.DescribeTensor(i.Modes, i.Observed)), "", "Mode\tSize\tOrder\tFirst\tLast"}
	for _, mode := range i.Modes {
		order := "none"
		switch {
		case mode.Positions != nil:
			order = "uneven"
		case mode.Ordered && mode.Labels == nil:
			order = "assumed"
		case mode.Ordered:
			order = "even"
		}
		lines = append(lines, fmt.Sprintf("%s\t%d\t%s\t%s\t%s", cli.Printable(mode.Name), mode.Size, order, cli.Printable(mode.Label(0)), cli.Printable(mode.Label(mode.Size-1))))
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
	plan := fmt.Sprintf("Tuning would take %d fits of the %s search, and about %s of memory.", i.Fits, i.Search, machine.Size(float64(i.Memory)))
	if i.Refusal != "" {
		plan = "Tuning would be refused: " + cli.Printable(i.Refusal)
	} else if i.UpTo {
		plan = strings.Replace(plan, "take", "take up to", 1)
	}
	return cli.PrintLines(w, append(lines, "", plan), i.Warnings)
}
