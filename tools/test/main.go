// Command test runs all of ptd's tests against real Temporal and S3 servers,
// which it first installs with Go. Its arguments go to go test, in place of ./...
package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"os/signal"
	"strings"

	"github.com/ptd/ptd/internal/servers"
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	err := run(ctx, os.Args[1:])
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "test:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context, args []string) error {
	for _, program := range []servers.Program{servers.Versity, servers.TemporalProgram} {
		if err := program.Install(ctx, os.Stderr); err != nil {
			return err
		}
	}
	if len(args) == 0 {
		args = []string{"./..."}
	}
	// Go's cache of results cannot see the servers, nor the programs that tests build.
	test := exec.CommandContext(ctx, "go", append([]string{"test", "-json", "-count=1", "-timeout=40m"}, args...)...)
	test.Stderr = os.Stderr
	events, err := test.StdoutPipe()
	if err != nil {
		return err
	}
	if err := test.Start(); err != nil {
		return err
	}
	return errors.Join(report(events), test.Wait())
}

// report prints each package's verdict, why tests were skipped, and all the output of those that fail.
func report(events io.Reader) error {
	type name struct{ Package, Test string }
	output, counts := map[name]string{}, map[string]int{}
	for decoder := json.NewDecoder(events); decoder.More(); {
		var event struct {
			name
			Action, Output string
			Elapsed        float64
		}
		if err := decoder.Decode(&event); err != nil {
			return err
		}
		if event.Test != "" {
			counts[event.Action]++
		}
		switch action := event.Action; {
		case action == "build-output":
			fmt.Print(event.Output)
		case action == "output" && !strings.HasPrefix(event.Output, "=== "):
			output[event.name] += event.Output
		case action == "pass" && event.Test == "":
			fmt.Printf("ok  \t%s\t%.1fs\n", event.Package, event.Elapsed)
		case action == "fail" && event.Test == "": // a test that a panic or a time-out cut off has no verdict of its own
			for test, text := range output {
				if test.Package == event.Package {
					fmt.Print(text)
				}
			}
		case action == "fail", action == "skip" && event.Test != "":
			fmt.Print(output[event.name])
			fallthrough
		case action == "pass":
			delete(output, event.name)
		}
	}
	fmt.Printf("%d passed, %d failed, %d skipped\n", counts["pass"], counts["fail"], counts["skip"])
	return nil
}
