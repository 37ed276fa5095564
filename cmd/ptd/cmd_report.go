package main

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"path"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/ptd/ptd/internal/cli"
	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/internal/fitted"
	"github.com/ptd/ptd/internal/report"
	"github.com/ptd/ptd/internal/result"
	"github.com/ptd/ptd/internal/store"
)

type reportOptions struct {
	out, figures, format string
	data, axes           []string
	asJSON               bool
}

// reported is what the command says that it did.
type reported struct {
	Out      string          `json:"out"`
	Figures  []writtenFigure `json:"figures,omitempty"`
	Warnings []string        `json:"warnings,omitempty"`
}

type writtenFigure struct {
	Out     string `json:"out"`
	Caption string `json:"caption"`
}

func newReport(s store.Store) *cobra.Command {
	var o reportOptions
	command := &cobra.Command{
		Use:   "report RUN",
		Short: "Write a run's report again, and each of its figures as a file",
		Long: `Report needs only the stored run. If that has no summary of its residuals, it reads the data again
to make one, and leaves that section out if it cannot.`,
		Example: `  ptd report run
  ptd report run --figures figures --format pdf --axis '2=Emission (nm)'
  ptd report s3://lab/runs/flu --out flu.html`,
		Args: cobra.ExactArgs(1),
		RunE: func(command *cobra.Command, args []string) error { return o.run(command, s, args[0]) },
	}
	flags := command.Flags()
	flags.StringVar(&o.out, "out", "", "the `file` to write (default: report.html in the run)")
	flags.StringVar(&o.figures, "figures", "", "a `folder` for a file of each figure")
	flags.StringVar(&o.format, "format", report.Formats[0], "the files' `format`: "+strings.Join(report.Formats, ", "))
	flags.StringArrayVar(&o.axes, "axis", nil, "another title for an axis, as `OLD=NEW`; may be repeated")
	flags.StringArrayVar(&o.data, "data", nil, "the data's `file` or pattern, if it is needed and has moved")
	flags.BoolVar(&o.asJSON, "json", false, "say what was written as JSON")
	return command
}

func (o *reportOptions) run(command *cobra.Command, s store.Store, folder string) error {
	ctx := command.Context()
	done := reported{Out: cmp.Or(o.out, store.Join(folder, result.ReportFile))}
	titles, err := o.check(done.Out, command.Flags().Changed("format"))
	if err != nil {
		return err
	}
	run, err := fitted.Open(ctx, s, folder)
	if err != nil {
		return err
	}
	scores, err := run.Fetch(ctx, result.ScoresFile)
	if err != nil {
		return err
	}
	defer scores.Close()
	filled, err := run.Examples(ctx)
	if err != nil {
		return err
	}
	done.Warnings, err = o.complete(ctx, run)
	if err != nil {
		return err
	}
	source := report.Run{
		Result: run.Result, Arrays: run.Arrays, Scores: scores.Reader(), Filled: filled, AxisTitles: titles,
	}
	if err := store.Write(ctx, s, done.Out, func(w io.Writer) error { return report.Write(w, source) }); err != nil {
		return err
	}
	lines := []string{"Wrote " + done.Out}
	if o.figures != "" {
		if err := o.writeFigures(ctx, s, source, &done); err != nil {
			return err
		}
		lines = append(lines, fmt.Sprintf("Wrote %d figures in %s", len(done.Figures), o.figures))
	}
	if o.asJSON {
		return cli.PrintJSON(command.OutOrStdout(), done)
	}
	return cli.PrintLines(command.OutOrStdout(), lines, done.Warnings)
}

// check refuses flags that make no sense, and returns the axes' titles.
func (o *reportOptions) check(out string, hasFormat bool) (map[string]string, error) {
	switch {
	case !strings.HasPrefix(strings.ToLower(path.Ext(out)), ".htm"):
		return nil, fault.Inputf("--out must name a file that ends in .html, not %q", out)
	case !slices.Contains(report.Formats, o.format):
		return nil, fault.Inputf("--format must be one of %s, not %q", strings.Join(report.Formats, ", "), o.format)
	case o.figures == "" && hasFormat:
		return nil, fault.Inputf("--format is that of the figures' files; name a folder for them with --figures")
	}
	titles := map[string]string{}
	for _, axis := range o.axes {
		old, title, isPair := strings.Cut(axis, "=")
		if !isPair {
			return nil, fault.Inputf("--axis must be OLD=NEW, such as '2=Emission (nm)', not %q", axis)
		}
		titles[old] = title
	}
	return titles, nil
}

// complete works out what the report shows and an older result lacks.
func (o *reportOptions) complete(ctx context.Context, run *fitted.Stored) (warnings []string, err error) {
	if run.Diagnostics != nil && run.Diagnostics.Stability == nil {
		run.JudgeComponents(run.Arrays)
	}
	if run.Result.Residuals != nil || !run.Explains() {
		return nil, nil
	}
	run.Result.Residuals, err = run.SummarizeResiduals(ctx, o.data)
	if err != nil && o.data == nil && ctx.Err() == nil {
		return []string{fmt.Sprintf("The report does not set the data against the model: %v.", err)}, nil
	}
	return nil, err
}

func (o *reportOptions) writeFigures(ctx context.Context, s store.Store, run report.Run, done *reported) error {
	files, err := report.Files(run, o.format)
	if err != nil {
		return err
	}
	var undrawn []string
	for _, file := range files {
		location := store.Join(o.figures, file.Name)
		if err := s.Put(ctx, location, store.Bytes(file.Contents), store.Any); err != nil {
			return err
		}
		done.Figures = append(done.Figures, writtenFigure{location, file.Caption})
		for _, character := range file.Undrawn {
			undrawn = append(undrawn, string(character))
		}
	}
	if undrawn != nil {
		slices.Sort(undrawn)
		done.Warnings = append(done.Warnings, fmt.Sprintf("The figures' font lacks %s, so the labels have □ there. "+
			"With --format svg, the viewer's own fonts draw them.", fault.SomeOf(slices.Compact(undrawn))))
	}
	return nil
}
