package main

import "github.com/spf13/cobra"

func newWait() *cobra.Command {
	return actingOnWorkflow(&cobra.Command{
		Use:     "wait ID|OUT",
		Short:   "Follow a job or sweep to its end, and print its result",
		Example: "  starter wait s3://lab/runs/flu",
	}, func(command *cobra.Command, e *execution, asJSON bool) error {
		if _, err := e.find(command.Context()); err != nil {
			return err
		}
		return e.waitAndPrint(command, asJSON)
	})
}
