package main

import (
	"github.com/spf13/cobra"

	"github.com/ptd/ptd/internal/cli"
	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/internal/job"
	"github.com/ptd/ptd/internal/kernel"
	"github.com/ptd/ptd/internal/machine"
	"github.com/ptd/ptd/internal/spec"
	"github.com/ptd/ptd/internal/store"
)

func newTune(s store.Store) *cobra.Command {
	return newJob(s, spec.Tune, &cobra.Command{
		Use:   "tune [DATA...]",
		Short: "Choose the penalties, their strengths and the rank by cross-validation, and fit",
		Long: `Tune scores candidates on held-out cells, and fits the best to all the data.
Run again after an interruption, it resumes.`,
		Example: `  ptd tune --spec job.yaml
  ptd tune data.mat --out run
  ptd tune y.npy --rank 1 --penalty l1,trend1,fused --grid 10 --folds 5 --out run
  ptd tune flu.csv --modes REGION,YEAR+WEEK --values 'AGE 0-4,AGE 5-24,AGE 65' \
      --transform log1p --rank 2,3 --penalty none,fused/trend1,none --out run`,
	})
}

func newFit(s store.Store) *cobra.Command {
	return newJob(s, spec.Fit, &cobra.Command{
		Use:   "fit [DATA...]",
		Short: "Fit one model with given penalties and strengths",
		Long:  "Fit takes one rank, and one penalty and lambda for each mode. A mode left out is not penalized.",
		Example: `  ptd fit y.npy --rank 3 --out plain
  ptd fit y.npy --rank 1 --penalty l1,trend1,fused --lambda 2,300,10 --out run`,
	})
}

type jobOptions struct {
	kind   spec.Command
	flags  *cli.SpecFlags
	cores  int
	asJSON bool
	// keepInputs is a folder that is about to be deleted.
	keepInputs string
}

func newJob(s store.Store, kind spec.Command, command *cobra.Command) *cobra.Command {
	options := jobOptions{kind: kind, flags: cli.AddJobFlags(command, kind)}
	command.Flags().IntVar(&options.cores, "cores", machine.Cores(),
		"the `number` of cores to use; it does not change the result")
	command.Flags().BoolVar(&options.asJSON, "json", false, "print the result as JSON")
	command.Flags().StringVar(&options.keepInputs, "keep-inputs", "", "copy the inputs in this `folder` under out")
	command.Flags().Lookup("keep-inputs").Hidden = true // it is for the Python package
	command.RunE = func(command *cobra.Command, args []string) error { return options.run(command, s, args) }
	return command
}

func (o *jobOptions) run(command *cobra.Command, s store.Store, args []string) error {
	if o.cores < 1 {
		return fault.Inputf("--cores must be at least 1, not %d", o.cores)
	}
	sp, err := o.flags.Spec(s, args)
	if err != nil {
		return err
	}
	sp, kept, err := keepInputs(command.Context(), s, sp, o.keepInputs)
	if err != nil {
		return err
	}
	meter := cli.NewMeter(command.ErrOrStderr())
	if _, warning := kernel.Chosen(); warning != "" {
		meter.Note("Warning: %s.", warning)
	}
	steps := job.NewSteps(s, job.Limits{OnLoad: cli.CollectOftenAbove(job.LargeSnapshot)})
	defer steps.Close()
	r, err := job.Local{Steps: steps, Cores: o.cores, Report: meter.Show}.Run(command.Context(), o.kind, sp)
	kept.removeUnneeded(command.Context(), r, err)
	meter.Close()
	switch {
	case err == nil:
		if warning := o.flags.ShortPenalties(o.kind, sp, r.Modes); warning != "" {
			meter.Note("Warning: %s", cli.Printable(warning))
		}
		return cli.PrintResult(command.OutOrStdout(), sp.Out, r, o.asJSON)
	case command.Context().Err() != nil:
		return cli.Interrupted("interrupted; run the same command again to resume")
	}
	return err
}
