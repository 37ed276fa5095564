//go:build linux

// Command gaps measures how well and how fast ptd fills gaps, and writes the tables of docs/gaps.md.
// Run it from the top of the source tree. That page says where the data can be had.
package main

import (
	"bytes"
	"context"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/spf13/cobra"

	"github.com/ptd/ptd/internal/cli"
	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/internal/servers"
)

type benchmark struct {
	data, work, only, page string
}

// table is one of the page's. It stands between two comments that name it.
type table struct {
	name, header string
	rows         []row
}

type row struct {
	name    string
	measure func(ctx context.Context) (cells []string, err error)
}

func main() {
	var b benchmark
	command := &cobra.Command{
		Use: "gaps", Short: "Measure ptd impute, and write the tables of the page on gaps", Args: cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error { return b.run(command.Context()) },
	}
	flags := command.Flags()
	flags.StringVar(&b.data, "data", "", "the `folder` with benchmarks/, flu/, classic/ and beijing/")
	flags.StringVar(&b.work, "work", "", "a `folder` in which to keep the runs, so that they are tuned only once")
	flags.StringVar(&b.only, "only", "", "measure only the rows whose names match this `expression`, and keep the rest")
	flags.StringVar(&b.page, "page", "docs/gaps.md", "the `file` whose tables to replace")
	cli.Main(command)
}

func (b *benchmark) run(ctx context.Context) error {
	wanted, err := regexp.Compile(b.only)
	if err != nil || b.data == "" {
		return fault.Inputf("give --data, which %s explains; --only must be a regular expression", b.page)
	}
	b.data, err = filepath.Abs(b.data)
	if err != nil {
		return err
	}
	if b.work == "" {
		b.work, err = os.MkdirTemp("", "ptd-gaps")
		if err != nil {
			return err
		}
		defer func() { _ = os.RemoveAll(b.work) }()
	}
	b.work, err = filepath.Abs(b.work)
	if err != nil {
		return err
	}
	if err := servers.Build(ctx, b.work); err != nil {
		return err
	}
	for _, t := range []table{b.publishedTasks(), b.otherData(), b.costs()} {
		for _, r := range t.rows {
			if !wanted.MatchString(r.name) {
				continue
			}
			cells, err := r.measure(ctx)
			if err != nil {
				return fmt.Errorf("%s: %w", r.name, err)
			}
			line := "| " + r.name + " | " + strings.Join(cells, " | ") + " |"
			fmt.Println(line)
			if err := b.record(t, r, line); err != nil {
				return err
			}
		}
	}
	return nil
}

// record puts a row's line in its table on the page, and keeps the lines of the table's other rows.
func (b *benchmark) record(t table, measured row, line string) error {
	page, err := os.ReadFile(b.page)
	if err != nil {
		return err
	}
	begin, end := "<!-- "+t.name+" -->\n", "<!-- end of "+t.name+" -->\n"
	before, rest, _ := bytes.Cut(page, []byte(begin))
	old, after, found := bytes.Cut(rest, []byte(end))
	if !found {
		return fault.Inputf("%s has no place for the table; add the lines %q and %q", b.page, begin, end)
	}
	text := t.header + "\n|" + strings.Repeat("---|", strings.Count(t.header, "|")-1) + "\n"
	for _, r := range t.rows {
		if r.name == measured.name {
			text += line + "\n"
		} else {
			text += string(regexp.MustCompile(`(?m)^\| ` + regexp.QuoteMeta(r.name) + ` \|.*\n`).Find(old))
		}
	}
	return os.WriteFile(b.page, []byte(string(before)+begin+text+end+string(after)), 0o644)
}
