// Command accuracy repeats the simulations of Madrid-Padilla and Scott, with their
// baselines and ptd's own searches, and writes the documentation's accuracy page.
package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"regexp"
	"runtime"
	"sync"

	"github.com/spf13/cobra"
	"golang.org/x/sync/errgroup"

	"github.com/ptd/ptd/internal/cli"
	"github.com/ptd/ptd/internal/fault"
)

type study struct {
	seeds, cores     int
	only, page, keep string

	mutex    sync.Mutex
	measured map[string]float64
}

func main() {
	s := study{measured: map[string]float64{}}
	command := &cobra.Command{
		Use: "accuracy", Short: "Repeat the paper's Tables 1 to 3", Args: cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error { return s.run(command.Context()) },
	}
	command.Flags().IntVar(&s.seeds, "seeds", 20, "simulated tensors for each figure")
	command.Flags().IntVar(&s.cores, "cores", runtime.GOMAXPROCS(0), "tensors to work on at once")
	command.Flags().StringVar(&s.only, "only", "",
		"measure only the figures whose `table/row/column` matches this expression, and print the page")
	command.Flags().StringVar(&s.page, "page", "docs/accuracy.md", "the `file` to write")
	command.Flags().StringVar(&s.keep, "keep", "",
		"a `file` of the measurements so far, from which a stopped study resumes")
	cli.Main(command)
}

func key(t table, r row, c column, seed int) string {
	return fmt.Sprintf("%s/%s/%s/%d", t.name, r.name, c.name, seed)
}

func (s *study) run(ctx context.Context) error {
	wanted, err := regexp.Compile(s.only)
	if err != nil || s.seeds < 2 || s.cores < 1 {
		return fault.Inputf("--only must be a regular expression, --seeds at least 2, and --cores at least 1")
	}
	if kept, err := os.ReadFile(s.keep); err == nil {
		if err := json.Unmarshal(kept, &s.measured); err != nil {
			return fault.Inputf("%s: %w", s.keep, err)
		}
	} else if !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	pool, poolCtx := errgroup.WithContext(ctx)
	pool.SetLimit(s.cores)
	for seed := 1; seed <= s.seeds; seed++ {
		for _, t := range tables {
			for _, c := range t.columns {
				pool.Go(func() error { return s.measure(poolCtx, wanted, t, c, seed) })
			}
		}
	}
	if err := pool.Wait(); err != nil {
		return err
	}
	if s.only != "" {
		_, err := fmt.Print(s.render())
		return err
	}
	return os.WriteFile(s.page, []byte(s.render()), 0o644)
}

// measure runs every row of a table on one simulated tensor.
func (s *study) measure(ctx context.Context, wanted *regexp.Regexp, t table, c column, seed int) error {
	simulated := sync.OnceValues(func() (*sample, error) { return c.simulate(seed) })
	for _, r := range t.rows {
		name := key(t, r, c, seed)
		s.mutex.Lock()
		_, done := s.measured[name]
		s.mutex.Unlock()
		if done || !wanted.MatchString(name) || seed > t.mostSeeds && t.mostSeeds > 0 {
			continue
		}
		data, err := simulated()
		if err != nil {
			return err
		}
		figure, err := r.method(ctx, data)
		if err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
		if err := s.record(name, figure); err != nil {
			return err
		}
	}
	return nil
}

func (s *study) record(name string, figure float64) error {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.measured[name] = figure
	fmt.Fprintf(os.Stderr, "%s: %.2f\n", name, figure)
	document, err := json.Marshal(s.measured)
	if err != nil || s.keep == "" {
		return err
	}
	return errors.Join(os.WriteFile(s.keep+".new", document, 0o644), os.Rename(s.keep+".new", s.keep))
}
