//go:build linux

// Command speed times ptd beside NumPy, TensorLy and OpenBLAS, and writes the documentation's performance page.
// Run it from the top of the source tree, with a Python that has NumPy, TensorLy and threadpoolctl.
package main

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"

	"github.com/spf13/cobra"

	"github.com/ptd/ptd/internal/cli"
	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/internal/kernel"
	"github.com/ptd/ptd/internal/servers"
)

// benchmark keeps the first error, after which its methods do nothing.
type benchmark struct {
	ctx                      context.Context
	seeds                    int
	long                     bool
	python, data, only, page string
	folder, libraries        string
	body                     strings.Builder
	err                      error
}

func main() {
	var b benchmark
	command := &cobra.Command{
		Use:   "speed",
		Short: "Time ptd beside its peers, and write the performance page",
		Args:  cobra.NoArgs,
		RunE:  func(command *cobra.Command, _ []string) error { return b.run(command.Context()) },
	}
	flags := command.Flags()
	flags.IntVar(&b.seeds, "seeds", 2, "simulated tensors for the table of rank 1")
	flags.BoolVar(&b.long, "long", false, "add the slow runs, and the wall times, which need a quiet machine")
	flags.StringVar(&b.python, "python", "python3", "the `program` that runs the peers")
	flags.StringVar(&b.data, "data", "", "the `folder` of real data, with classic, flu, benchmarks and beijing in it")
	flags.StringVar(&b.only, "only", "", "run only the sections whose titles match this `expression`, and write no page")
	flags.StringVar(&b.page, "page", "docs/performance.md", "the `file` to write")
	cli.Main(command)
}

type section struct {
	title     string
	measure   func()
	needsData bool
}

func (b *benchmark) sections() []section {
	return []section{
		{"A grid of rank 3 on real data", b.realGrid, true},
		{"The default search on real data", b.realSearches, true},
		{"Rounds and tasks", b.divisions, true},
		{"A grid of rank 1", b.rankOne, false},
		{"A grid of rank 3 on four million cells", b.rankThree, false},
		{"One plain fit of real data", b.plainFits, true},
		{"Large and sparse tensors", b.large, false},
		{"The proximal maps", b.proximalMaps, false},
	}
}

func (b *benchmark) run(ctx context.Context) error {
	wanted, err := regexp.Compile(b.only)
	if err != nil || b.seeds < 2 {
		return fault.Inputf("--only must be a regular expression, and --seeds at least 2")
	}
	b.folder, err = os.MkdirTemp("", "ptd-bench")
	if err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(b.folder) }()
	b.ctx = ctx
	b.fail(servers.Build(ctx, b.folder))
	if b.data != "" { // under a name of its own, since command lines are split at spaces
		data, err := filepath.Abs(b.data)
		b.fail(err)
		b.fail(os.Symlink(data, b.path("data")))
	}
	for _, s := range b.sections() {
		if !wanted.MatchString(s.title) {
			continue
		}
		b.printf("\n## %s\n\n", s.title)
		if s.needsData && b.data == "" {
			b.printf("Not measured, since no `--data` was given.\n")
		} else {
			s.measure()
		}
	}
	if b.err != nil || b.only != "" {
		return b.err
	}
	return os.WriteFile(b.page, []byte(b.preamble()+b.body.String()), 0o644)
}

// printf adds to the page, and shows it.
func (b *benchmark) printf(layout string, args ...any) {
	if b.err == nil {
		fmt.Printf(layout, args...)
		fmt.Fprintf(&b.body, layout, args...)
	}
}

// table begins one, after a blank line.
func (b *benchmark) table(headings ...string) {
	b.printf("\n| %s |\n|%s\n", strings.Join(headings, " | "), strings.Repeat("---|", len(headings)))
}

const preamble = `# Performance

%s measures all of this page, and each ratio within one run.
It ran on %d cores of an %s, with %s.
The peers are %s.

Times are CPU times, unless a table says otherwise. ptd's are of the whole program: reading, starts, proximal maps,
scoring, the refit, the checks and the report. It uses one core and its %s kernel. No speed has been measured on arm64,
which runs the portable kernel. [architecture.md](architecture.md#why-it-is-fast) says where the speed comes from, and
[cluster.md](cluster.md#measurements) has the cluster's figures.
`

func (b *benchmark) preamble() string {
	processor := runtime.GOARCH
	if info, err := os.ReadFile("/proc/cpuinfo"); err == nil {
		if name := regexp.MustCompile(`model name\s*: (.*)`).FindSubmatch(info); name != nil {
			processor = string(name[1])
		}
	}
	command := "`go run ./bench/speed --data FOLDER`"
	more := "\n`--long` adds the portable kernel, an exhaustive grid of rank 3 on simulated data, a tensor of 2 GB,\n" +
		"and the scaling with cores, cells and candidates.\n"
	if b.long {
		command = "`go run ./bench/speed --data FOLDER --long`"
		more = ""
	}
	return fmt.Sprintf(preamble, command, runtime.NumCPU(), processor, runtime.Version(), b.libraries,
		kernel.Paths()[0].Name) + more
}
