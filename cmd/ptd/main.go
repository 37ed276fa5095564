// Command ptd fits penalized tensor decompositions on one machine.
package main

import (
	"github.com/spf13/cobra"

	"github.com/ptd/ptd/internal/cli"
	"github.com/ptd/ptd/internal/store"
)

func main() { cli.Main(newRoot()) }

func newRoot() *cobra.Command {
	root := &cobra.Command{
		Use:   "ptd",
		Short: "Find sparse, smooth or piecewise-constant patterns in multi-way data",
		Long: `ptd finds sparse, smooth or piecewise-constant patterns in multi-way data by penalized
tensor decomposition, and chooses the penalties' strengths by cross-validation.

` + cli.ExitStatuses,
	}
	anywhere := store.New(store.Policy{AnyPath: true})
	cobra.EnableCommandSorting = false
	for _, newCommand := range []func(store.Store) *cobra.Command{
		newInspect, newTune, newFit, newShow, newReport, newImpute, newPredict, newResiduals, newProject, newConvert,
		newSimulate, newPython,
	} {
		root.AddCommand(newCommand(anywhere))
	}
	return root
}
