//go:build linux

// Command speed times ptd beside NumPy, TensorLy and OpenBLAS, and writes the documentation's performance page.
// Run it from the top of the source tree on a quiet machine, with a Python that has NumPy, TensorLy and threadpoolctl.
package main

import (
	"context"
	"fmt"
	"os"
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
	python, data, only, page string
	folder, libraries        string
	body                     strings.Builder
	err                      error
}

func main() {
	var b benchmark
	command := &cobra.Command{
		Use: "speed", Short: "Time ptd beside its peers, and write the performance page", Args: cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error { return b.run(command.Context()) },
	}
	flags := command.Flags()
	flags.IntVar(&b.seeds, "seeds", 5, "simulated tensors for the first table")
	flags.StringVar(&b.python, "python", "python3", "the `program` that runs the peers")
	flags.StringVar(&b.data, "data", "", "a `folder` with classic/claus.mat and the Beijing files; without it, the real data is left out")
	flags.StringVar(&b.only, "only", "", "run only the sections whose titles match this `expression`, and write no page")
	flags.StringVar(&b.page, "page", "docs/performance.md", "the `file` to write")
	cli.Main(command)
}

func (b *benchmark) run(ctx context.Context) (err error) {
	wanted, err := regexp.Compile(b.only)
	if err != nil || b.seeds < 2 {
		return fault.Inputf("--only must be a regular expression, and --seeds at least 2")
	}
	if b.folder, err = os.MkdirTemp("", "ptd-bench"); err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(b.folder) }()
	b.ctx, b.err = ctx, servers.Build(ctx, b.folder)
	for _, section := range []struct {
		title   string
		measure func()
	}{
		{"A grid of 5,000 fits", b.grid}, {"Rank 3", b.rankThree}, {"The default search", b.defaultSearch}, {"One plain fit of real data", b.realData},
		{"More cores, cells and candidates", b.scaling}, {"Large and sparse tensors", b.large}, {"The proximal maps", b.proximalMaps},
	} {
		if wanted.MatchString(section.title) {
			b.printf("\n## %s\n\n", section.title)
			section.measure()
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

func (b *benchmark) preamble() string {
	processor := runtime.GOARCH
	if info, err := os.ReadFile("/proc/cpuinfo"); err == nil {
		if name := regexp.MustCompile(`model name\s*: (.*)`).FindSubmatch(info); name != nil {
			processor = string(name[1])
		}
	}
	return fmt.Sprintf("# Performance\n\n`go run ./bench/speed` measures all of this page, and each ratio within one run. It ran on %d cores of an %s, with %s.\n"+
		"The peers are %s.\n\n"+
		"ptd's times are of the whole program: reading, starts, proximal maps, scoring, the refit, the checks and the report. Unless a\n"+
		"table says otherwise, it uses one core and its %s kernel. No speed has been measured on arm64, which runs the portable kernel.\n"+
		"[architecture.md](architecture.md#why-it-is-fast) says where the speed comes from, and [cluster.md](cluster.md#measurements) has the cluster's figures.\n",
		runtime.NumCPU(), processor, runtime.Version(), b.libraries, kernel.Paths()[0].Name)
}
