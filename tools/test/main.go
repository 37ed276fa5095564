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
	"runtime"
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
	// The two longest packages mostly wait or use one core, so others run beside them even on a small machine.
	packagesAtOnce := fmt.Sprint("-p=", max(4, runtime.GOMAXPROCS(0)))
	args = append([]string{"test", "-json", "-count=1", "-timeout=75m", packagesAtOnce}, args...)
	test := exec.CommandContext(ctx, "go", args...)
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

// testName names a test, or a whole package if Test is empty.
type testName struct{ Package, Test string }

// event is a line of go test -json.
type event struct {
	testName
	Action, Output string
	Elapsed        float64
}

// reporter holds each test's output until its verdict says whether to print it.
type reporter struct {
	output   map[testName]string
	verdicts map[string]int
}

// report prints each package's verdict, why tests were skipped, and all the output of those that fail.
func report(events io.Reader) error {
	r := reporter{output: map[testName]string{}, verdicts: map[string]int{}}
	decoder := json.NewDecoder(events)
	for decoder.More() {
		var e event
		if err := decoder.Decode(&e); err != nil {
			return err
		}
		r.handle(e)
	}
	fmt.Printf("%d passed, %d failed, %d skipped\n", r.verdicts["pass"], r.verdicts["fail"], r.verdicts["skip"])
	return nil
}

func (r reporter) handle(e event) {
	switch e.Action {
	case "build-output":
		fmt.Print(e.Output)
	case "output":
		if !strings.HasPrefix(e.Output, "=== ") {
			r.output[e.testName] += e.Output
		}
	case "pass", "fail", "skip":
		if e.Test == "" {
			r.endPackage(e)
		} else {
			r.endTest(e)
		}
	}
}

func (r reporter) endTest(e event) {
	r.verdicts[e.Action]++
	if e.Action != "pass" {
		fmt.Print(r.output[e.testName])
	}
	delete(r.output, e.testName)
}

func (r reporter) endPackage(e event) {
	switch e.Action {
	case "pass":
		fmt.Printf("ok  \t%s\t%.1fs\n", e.Package, e.Elapsed)
	case "fail": // a test that a panic or a time-out cut off has no verdict of its own
		for test, text := range r.output {
			if test.Package == e.Package {
				fmt.Print(text)
			}
		}
	}
}
