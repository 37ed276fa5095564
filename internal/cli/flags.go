package cli

import (
	"encoding/csv"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/internal/format/labels"
	"github.com/ptd/ptd/internal/format/numbers"
	"github.com/ptd/ptd/internal/format/table"
	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/internal/model/families"
	"github.com/ptd/ptd/internal/preprocess"
	"github.com/ptd/ptd/internal/search"
	"github.com/ptd/ptd/internal/spec"
	"github.com/ptd/ptd/internal/store"
	"github.com/ptd/ptd/solver/tensor"
)

// specFlag is a flag that overrides a key of the spec.
type specFlag struct {
	name, key, usage string
	form             form
}

type form int

const (
	scalar   form = iota
	bare          // true when given with no value
	commas        // a list
	eachMode      // a list with an entry for each mode, whose alternatives are separated by /
	switchOn      // a list of the modes in which the key is true
	switchOff
	modeFile // MODE=FILE
)

var (
	dataFlags = []specFlag{
		{"modes", "table.modes", "a table's key `columns`; + joins several into one mode", commas},
		{"values", "table.values", "a table's value `columns`; two or more become a last mode, \"variable\"", commas},
		{"across", "table.across", "with no --values, take the columns headed by dates or numbers, or else all the others, as a last mode of this `name`", scalar},
		{"file-mode", "file_mode", "make the files' names a first mode of this `name`, as for one matrix a sample", scalar},
		{"join", "join", "make one mode of these `modes`, such as lat,lon, with their grid as its graph", commas},
		{"variable", "variable", "the `name` of an array in a .npz, .mat or .nc file, or of a sheet in a workbook", scalar},
		{"keep", "table.keep", "read only the rows with `COLUMN=VALUE`,VALUE…; a value may be a range, as in 2010..2020", commas},
		{"drop", "table.drop", "leave out the rows with `COLUMN=VALUE`,VALUE…", commas},
		{"missing-when", "table.missing_when", "make gaps of the rows with `COLUMN=VALUE`,VALUE…", commas},
		{"aggregate", "table.aggregate", "combine rows that have the same key by this `function`: sum or mean", scalar},
		{"season", "table.season", "`COLUMN=START`: begin each year at this week or month, as in WEEK=40", commas},
		{"substitute", "table.substitute", "`TEXT=VALUE`: read a text among the values as a number, as in '<0.5=0.25'", commas},
		{"encoding", "table.encoding", "the `name` of the encoding of text that is not UTF-8, such as windows-1250", scalar},
		{"decimal", "table.decimal", "the decimal `mark`, where the numbers do not show it: point or comma", scalar},
		{"dates", "table.dates", "the `order` of dates, where they do not show it: dmy, mdy or ymd; md or my for Mar-01; or text", scalar},
		{"mask", "mask", "an array `file` in the data's shape, in which 0 makes a gap", scalar},
		{"labels", "labels", "`MODE=VARIABLE`: take a mode's labels from a variable of the data file", modeFile},
		{"missing", "missing", "`values` that mean a gap, beside the usual ones such as NA and X", commas},
	}
	fitFlags = []specFlag{
		{"out", "out", "the `folder` or s3:// prefix for the results", scalar},
		{"rank", "rank", "the `number` of components; for tune, a list to choose from, or auto (the default)", commas},
		{"model", "model", "`name` of the model: cp (the default), tucker, coupled or covariance", scalar},
		{"ranks", "ranks", "for tucker, a `rank` for each mode, as in 3,3,2; for tune, several, as in 2x2x2,3x3x2", commas},
		{"response", "response", "for coupled, an array `file` with the data's modes but the last", scalar},
		{"response-label", "response_label", "or the `label`, in the data's last mode, of the slice that is the response", scalar},
		{"samples", "samples", "for covariance, the `mode` of the independent samples", scalar},
		{"penalty", "penalty", "a `name` for each mode: none, l1, fused, trend1, trend2, trend3, graph or matrix; for tune, a/b or auto (the default)", eachMode},
		{"lambda", "lambda", "a `strength` for each mode; for tune, a/b/c or auto", eachMode},
		{"bound", "bound", "in place of --lambda, a `limit` on each mode's penalty; an empty item leaves its mode alone", eachMode},
		{"nonnegative", "nonnegative", "keep the factors of these `modes` at 0 or more", switchOn},
		{"orthogonal", "orthogonal", "keep the factors of these `modes` orthogonal to each other", switchOn},
		{"cyclic", "cyclic", "in these `modes` the last slice is next to the first, as with hours", switchOn},
		{"ordered", "ordered", "these `modes` may be smoothed, whatever their labels", switchOn},
		{"unordered", "ordered", "these `modes` may not", switchOff},
		{"edges", "edges", "`MODE=FILE`: the table of edges for the penalty graph", modeFile},
		{"matrix", "matrix", "`MODE=FILE`: the array that holds D for the penalty matrix", modeFile},
		{"gaps", "gaps", "`name` of the treatment of gaps: exact (the default) or zero-fill", scalar},
		{"transform", "transform", "`name` of a transform: none, log1p or sqrt", scalar},
		{"center", "center", "give mean 0 to each combination of these `modes`' labels", commas},
		{"scale", "scale", "then give RMS 1 to each combination of these `modes`' labels", commas},
		{"iteration", "iteration", "`name` of the iteration: descent, or paper (the default of fit and --search grid)", scalar},
		{"ridge", "ridge", "the `strength` that bounds the weights: a number, for tune a list, or auto; 0 for fit and --search grid", commas},
		{"seed", "seed", "the `number` that chooses the folds and random starts (default 1)", scalar},
		{"tolerance", "tolerance", "stop a fit when a sweep changes it by less than this `share` (default 1e-4)", scalar},
		{"max-sweeps", "max_sweeps", "stop a fit after this `number` of sweeps (default 500)", scalar},
		{"impute", "impute", "also write filled.npz: the data with its gaps filled, and their intervals", bare},
		{"min", "impute.min", "for --impute, the least `value` of a fill", scalar},
		{"max", "impute.max", "for --impute, the greatest `value` of a fill", scalar},
		{"max-gap", "impute.max_gap", "for --impute, leave runs of more than this `number` of gaps unfilled", scalar},
		{"level", "level", "the `share` of true values that intervals should cover (default 0.9)", scalar},
		{"priority", "priority", "on a cluster, the job's `place` in the queue, from 1 (first) to 5 (default 3)", scalar},
		{"deadline", "deadline", "on a cluster, the `duration` for which outages are retried (default 72h)", scalar},
	}
	tuneFlags = []specFlag{
		{"search", "search", "`name` of the search: race (the default if the rank and all penalties are given), grid, coordinate or adaptive", scalar},
		{"max-rank", "max_rank", "the highest `rank` that auto tries (default 8)", scalar},
		{"rule", "rule", "`name` of the rule that selects: min (the default), or 1se for the simplest model nearly as good", scalar},
		{"grid", "grid", "the `number` of λ in each automatic ladder (default 10)", scalar},
		{"folds", "folds", "the `number` of folds (default 5)", scalar},
		{"holdout", "holdout", "the `share` of cells that each fold holds out (default 0.1)", scalar},
		{"holdout-by", "holdout_by", "hold out whole slices or fibres of these `modes` (default: single cells)", commas},
		{"fold-file", "fold_file", "an array `file` that gives each cell's fold, or 0", scalar},
		{"batch", "batch", "the `number` of candidates in one task (default: a few seconds' work)", scalar},
	}
)

var completions = map[string][]string{
	"transform": preprocess.Transforms(), "penalty": append(model.Penalties(), "auto"), "rank": {"auto"}, "gaps": {"exact", spec.ZeroFill},
	"search": search.Names(), "iteration": {model.Descent, model.Paper}, "ridge": {"auto"}, "rule": {search.RuleMin, search.RuleOneSE},
	"model": families.Names(), "aggregate": table.Aggregates, "decimal": {numbers.Point, numbers.Comma}, "dates": labels.DateOrders,
}

// SpecFlags builds a spec from a command's --spec, flags and arguments.
type SpecFlags struct {
	command *cobra.Command
	flags   []specFlag
	file    string
	force   bool
}

// AddDataFlags gives a command the flags that say how to read data.
func AddDataFlags(command *cobra.Command) *SpecFlags {
	f := &SpecFlags{command: command}
	command.Flags().SortFlags = false
	command.Flags().StringVar(&f.file, "spec", "", "a job spec `file`, in YAML or JSON, or - for standard input; flags override it")
	f.add(dataFlags)
	return f
}

// AddJobFlags gives a command all the flags of a job.
func AddJobFlags(command *cobra.Command, kind spec.Command) *SpecFlags {
	f := AddDataFlags(command)
	f.add(fitFlags)
	if kind == spec.Tune {
		f.add(tuneFlags)
	}
	command.Flags().BoolVar(&f.force, "force", false, "replace a different job's result")
	return f
}

func (f *SpecFlags) add(flags []specFlag) {
	for _, flag := range flags {
		if flag.form == bare {
			f.command.Flags().Bool(flag.name, false, flag.usage)
			continue
		}
		f.command.Flags().Var(&text{list: flag.form != scalar && flag.form != eachMode}, flag.name, flag.usage)
		if choices := completions[flag.name]; choices != nil { // this fails only for a flag that does not exist
			_ = f.command.RegisterFlagCompletionFunc(flag.name, cobra.FixedCompletions(choices, cobra.ShellCompDirectiveNoFileComp))
		}
	}
	f.flags = append(f.flags, flags...)
}

// text is a flag's value. Repeating a list's flag extends the list.
type text struct {
	value string
	list  bool
}

func (t *text) String() string { return t.value }
func (t *text) Type() string   { return "string" }

func (t *text) Set(value string) error {
	if t.list && t.value != "" {
		value = t.value + "," + value
	}
	t.value = value
	return nil
}

// Spec returns the spec, with args as its data and every location absolute.
func (f *SpecFlags) Spec(from store.Store, args []string) (*spec.Spec, error) {
	here, err := os.Getwd()
	if err != nil {
		return nil, err
	}
	sp, err := f.readFile(from, here)
	if err != nil {
		return nil, err
	}
	if len(args) > 0 {
		if err := sp.Set("the arguments", "data", args...); err != nil {
			return nil, err
		}
	}
	for _, flag := range f.flags {
		if given := f.command.Flags().Lookup(flag.name); given.Changed {
			if err := flag.apply(sp, given.Value.String()); err != nil {
				return nil, err
			}
		}
	}
	if f.command.Flags().Changed("force") {
		sp.Force = f.force
	}
	sp.Anchor(here)
	return sp, nil
}

// ShortPenalties warns of the modes that a --penalty list stops short of, since one name is often meant for all.
func (f *SpecFlags) ShortPenalties(kind spec.Command, sp *spec.Spec, modes []tensor.Mode) (warning string) {
	given := f.command.Flags().Lookup("penalty")
	var names, left []string
	for _, mode := range modes {
		names = append(names, mode.Name)
	}
	settings, err := sp.ModesOf(names)
	if err != nil || !given.Changed {
		return ""
	}
	listed := strings.Count(given.Value.String(), ",") + 1
	for m := listed; m < len(modes); m++ {
		if settings[m].Penalty == nil {
			left = append(left, names[m])
		}
	}
	if left == nil {
		return ""
	}
	fate := map[spec.Command]string{spec.Fit: model.None, spec.Tune: "auto"}[kind]
	return fmt.Sprintf("--penalty names %d of the %d modes, so the rest (%s) have the penalty %s. Give one name for each mode, in order.", listed, len(modes), strings.Join(left, ", "), fate)
}

func (f *SpecFlags) readFile(from store.Store, here string) (*spec.Spec, error) {
	if f.file == "" {
		return spec.Default(), nil
	}
	if f.file == "-" {
		document, err := io.ReadAll(f.command.InOrStdin())
		if err != nil {
			return nil, err
		}
		return spec.Parse("the spec", document)
	}
	location := spec.Anchored(here, f.file)
	document, err := store.Read(f.command.Context(), from, location)
	if err != nil {
		return nil, err
	}
	sp, err := spec.Parse(f.file, document)
	if err != nil {
		return nil, err
	}
	if store.IsS3(location) {
		sp.Anchor(location[:strings.LastIndex(location, "/")])
	} else {
		sp.Anchor(filepath.Dir(location))
	}
	return sp, nil
}

func (flag specFlag) apply(sp *spec.Spec, value string) error {
	source := "--" + flag.name
	if flag.form == scalar || flag.form == bare {
		return sp.Set(source, flag.key, value)
	}
	var items []string
	if value != "" {
		splitter := csv.NewReader(strings.NewReader(value))
		splitter.TrimLeadingSpace = true
		var err error
		if items, err = splitter.Read(); err != nil {
			return fault.Inputf("%s: separate the items with commas, and put one that holds a comma or a quote in double quotes: %w", source, err)
		}
	}
	if flag.form == commas {
		return sp.Set(source, flag.key, items...)
	}
	for m, item := range items {
		mode, values := strings.TrimSpace(item), []string{strconv.FormatBool(flag.form == switchOn)}
		switch flag.form {
		case eachMode:
			if mode == "" && flag.key != "penalty" {
				continue
			}
			mode, values = strconv.Itoa(m+1), strings.Split(mode, "/")
		case modeFile:
			var found bool
			if mode, values[0], found = strings.Cut(mode, "="); !found {
				return fault.Inputf("%s needs a mode, as in 1=%s", source, item)
			}
		}
		if err := sp.SetMode(source, mode, flag.key, values...); err != nil {
			return err
		}
	}
	return nil
}
