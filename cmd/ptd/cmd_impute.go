package main

import (
	"math"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/ptd/ptd/internal/cli"
	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/internal/fill"
	"github.com/ptd/ptd/internal/fitted"
	"github.com/ptd/ptd/internal/format"
	"github.com/ptd/ptd/internal/machine"
	"github.com/ptd/ptd/internal/result"
	"github.com/ptd/ptd/internal/spec"
	"github.com/ptd/ptd/internal/store"
	"github.com/ptd/ptd/solver/tensor"
)

type imputeOptions struct {
	output             tensorOutput
	lower, upper       string
	level, least, most float64
	maxGap             int
	data               []string
}

func newImpute(s store.Store) *cobra.Command {
	var o imputeOptions
	command := &cobra.Command{
		Use:   "impute RUN --out FILE",
		Short: "Write a run's data with its gaps filled",
		Long: `Impute reads the run's data again, and fills each gap from the model, its own series and the other
series at that moment. Observed cells are untouched. It hides observed cells in the shape of the
real gaps, to choose how to fill, to give every fill an interval, and to state the error to expect.
A .csv has the columns filled and basis, which mark the estimates, and lower and upper.
Limits and a level in the run's spec apply unless a flag replaces them.`,
		Example: `  ptd impute run --out filled.csv
  ptd impute run --out filled.npy --lower lower.npy --upper upper.npy --max 100 --max-gap 48
  ptd impute s3://lab/runs/flu --data flu.csv --out filled.npy`,
		Args: cobra.ExactArgs(1),
		RunE: func(command *cobra.Command, args []string) error { return o.run(command, s, args[0]) },
	}
	o.output.addFlags(command)
	flags := command.Flags()
	flags.SortFlags = false
	flags.StringVar(&o.lower, "lower", "", "also write the intervals' lower ends to this `file`")
	flags.StringVar(&o.upper, "upper", "", "also write their upper ends to this `file`")
	flags.Float64Var(&o.level, "level", spec.DefaultLevel, "the `share` of true values that the intervals should cover")
	flags.Float64Var(&o.least, "min", 0, "the least `value` of a fill (default: 0 if no observed value is negative)")
	flags.Float64Var(&o.most, "max", 0, "the greatest `value` of a fill")
	flags.IntVar(&o.maxGap, "max-gap", 0, "leave runs of more than this `number` of gaps unfilled")
	flags.StringArrayVar(&o.data, "data", nil, "the data's `file` or pattern, if it has moved; may be repeated")
	return command
}

func (o *imputeOptions) run(command *cobra.Command, s store.Store, out string) error {
	run, err := fitted.Open(command.Context(), s, out)
	if err != nil {
		return err
	}
	options, err := o.override(run.FillOptions(), command.Flags().Changed)
	if err != nil {
		return err
	}
	if err := o.checkOutputs(append(run.InUse(), expanded(command, s, o.data)...)); err != nil {
		return err
	}
	meter := cli.NewMeter(command.ErrOrStderr())
	how := fitted.Filling{Options: options, Cores: machine.Cores(), Progress: meter.Step}
	imputed, err := run.Impute(command.Context(), o.data, how)
	meter.Close()
	if err != nil {
		return err
	}
	if err := o.write(command, s, run.Source, imputed); err != nil {
		return err
	}
	if o.output.asJSON {
		return cli.PrintJSON(command.OutOrStdout(), struct {
			Out string `json:"out"`
			*fill.Summary
			Warnings []string `json:"warnings"`
		}{o.output.location, imputed.Summary, imputed.Warnings})
	}
	wrote := "Wrote " + o.output.location + ". The data was " + result.DescribeTensor(run.Modes, run.Observed) + "."
	lines := append([]string{cli.Printable(wrote)}, describeFilling(imputed.Summary)...)
	return cli.PrintLines(command.OutOrStdout(), lines, imputed.Warnings)
}

// override replaces the run's options with the flags that were given.
func (o *imputeOptions) override(options fill.Options, given func(flag string) bool) (fill.Options, error) {
	if given("level") {
		options.Level = o.level
	}
	if given("min") {
		options.Min = &o.least
	}
	if given("max") {
		options.Max = &o.most
	}
	if given("max-gap") {
		options.MaxGap = o.maxGap
	}
	isFinite := func(v float64) bool { return !math.IsNaN(v) && !math.IsInf(v, 0) }
	switch {
	case !isFinite(o.level) || o.level <= 0 || o.level >= 1:
		return options, fault.Inputf("--level must be above 0 and below 1, such as 0.9, not %g", o.level)
	case !isFinite(o.least) || !isFinite(o.most):
		return options, fault.Inputf("--min and --max must be finite numbers; leave one out to have no limit")
	case options.Min != nil && options.Max != nil && *options.Min > *options.Max:
		return options, fault.Inputf("--min, %g, is above --max, %g; swap them", *options.Min, *options.Max)
	case given("max-gap") && o.maxGap < 1:
		return options, fault.Inputf("--max-gap must be 1 or more, not %d; leave it out to fill every gap", o.maxGap)
	}
	return options, nil
}

// checkOutputs also keeps the three from overwriting each other.
func (o *imputeOptions) checkOutputs(inUse []string) error {
	outputs := []struct{ flag, location string }{{"--out", o.output.location}, {"--lower", o.lower}, {"--upper", o.upper}}
	for _, output := range outputs {
		if output.location == "" && output.flag != "--out" {
			continue
		}
		if err := checkOutput(output.flag, output.location, inUse...); err != nil {
			return err
		}
		inUse = append(inUse, output.location)
	}
	return nil
}

func (o *imputeOptions) write(cmd *cobra.Command, s store.Store, source result.Source, imputed *fitted.Imputed) error {
	write := func(location string, t *tensor.Dense, more ...format.Column) error {
		t, more = source.Unjoined(t, more...)
		return writeTensor(cmd, s, location, t, more...)
	}
	numbers := func(t *tensor.Dense) func(int) string {
		return func(cell int) string { return format.Number(t.Values[cell]) }
	}
	isFilled := func(cell int) string { return strconv.FormatBool(imputed.Basis(cell).Filled()) }
	err := write(o.output.location, imputed.Values,
		format.Column{Name: "filled", Text: isFilled},
		format.Column{Name: "basis", Text: func(cell int) string { return imputed.Basis(cell).String() }},
		format.Column{Name: "lower", Text: numbers(imputed.Lower)},
		format.Column{Name: "upper", Text: numbers(imputed.Upper)},
	)
	if err == nil && o.lower != "" {
		err = write(o.lower, imputed.Lower)
	}
	if err == nil && o.upper != "" {
		err = write(o.upper, imputed.Upper)
	}
	return err
}
