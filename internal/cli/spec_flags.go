package cli

import (
	"encoding/csv"
	"strconv"
	"strings"

	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/internal/format/labels"
	"github.com/ptd/ptd/internal/format/numbers"
	"github.com/ptd/ptd/internal/format/table"
	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/internal/model/families"
	"github.com/ptd/ptd/internal/preprocess"
	"github.com/ptd/ptd/internal/search"
	"github.com/ptd/ptd/internal/spec"
)

// specFlag is a flag that overrides a key of the spec.
type specFlag struct {
	name, key string
	form      form
	usage     string
}

// form is how a flag writes its value.
type form int

const (
	scalar    form = iota
	bare           // true when given with no value
	commas         // a list
	eachMode       // a list with an entry for each mode, whose alternatives are separated by /
	switchOn       // a list of the modes in which the key is true
	switchOff      // or false
	modeFile       // MODE=FILE
)

var (
	dataFlags = []specFlag{
		{"modes", "table.modes", commas, "a table's key `columns`; + joins several into one mode"},
		{"values", "table.values", commas, "a table's value `columns`; two or more become a last mode, \"variable\""},
		{"across", "table.across", scalar,
			"with no --values, take the columns headed by dates or numbers, or else all the others, " +
				"as a last mode of this `name`"},
		{"file-mode", "file_mode", scalar,
			"make the files' names a first mode of this `name`, as for one matrix a sample"},
		{"join", "join", commas, "make one mode of these `modes`, such as lat,lon, with their grid as its graph"},
		{"variable", "variable", scalar,
			"the `name` of an array in a .npz, .mat or .nc file, or of a sheet in a workbook"},
		{"keep", "table.keep", commas,
			"read only the rows with `COLUMN=VALUE`,VALUE…; a value may be a range, as in 2010..2020"},
		{"drop", "table.drop", commas, "leave out the rows with `COLUMN=VALUE`,VALUE…"},
		{"missing-when", "table.missing_when", commas, "make gaps of the rows with `COLUMN=VALUE`,VALUE…"},
		{"aggregate", "table.aggregate", scalar, "combine rows that have the same key by this `function`: sum or mean"},
		{"season", "table.season", commas, "`COLUMN=START`: begin each year at this week or month, as in WEEK=40"},
		{"substitute", "table.substitute", commas,
			"`TEXT=VALUE`: read a text among the values as a number, as in '<0.5=0.25'"},
		{"encoding", "table.encoding", scalar,
			"the `name` of the encoding of text that is not UTF-8, such as windows-1250"},
		{"decimal", "table.decimal", scalar, "the decimal `mark`, where the numbers do not show it: point or comma"},
		{"dates", "table.dates", scalar,
			"the `order` of dates, where they do not show it: dmy, mdy or ymd; md or my for Mar-01; or text"},
		{"mask", "mask", scalar, "an array `file` in the data's shape, in which 0 makes a gap"},
		{"labels", "labels", modeFile, "`MODE=VARIABLE`: take a mode's labels from a variable of the data file"},
		{"missing", "missing", commas, "`values` that mean a gap, beside the usual ones such as NA and X"},
	}
	fitFlags = []specFlag{
		{"out", "out", scalar, "the `folder` or s3:// prefix for the results"},
		{"rank", "rank", commas,
			"the `number` of components; for tune, a list, auto (the default) to predict best, or stable to interpret"},
		{"model", "model", scalar, "`name` of the model: cp (the default), tucker, coupled or covariance"},
		{"ranks", "ranks", commas,
			"for tucker, a `rank` for each mode, as in 3,3,2; for tune, several, as in 2x2x2,3x3x2"},
		{"response", "response", scalar, "for coupled, an array `file` with the data's modes but the last"},
		{"response-label", "response_label", scalar,
			"or the `label`, in the data's last mode, of the slice that is the response"},
		{"samples", "samples", scalar, "for covariance, the `mode` of the independent samples"},
		{"penalty", "penalty", eachMode,
			"a `name` for each mode: none, l1, fused, trend1, trend2, trend3, graph or matrix; for " +
				"tune, a/b or auto (the default)"},
		{"lambda", "lambda", eachMode, "a `strength` for each mode; for tune, a/b/c or auto"},
		{"bound", "bound", eachMode,
			"in place of --lambda, a `limit` on each mode's penalty; an empty item leaves its mode alone"},
		{"nonnegative", "nonnegative", switchOn, "keep the factors of these `modes` at 0 or more"},
		{"nonnegative-core", "nonnegative_core", bare, "for tucker, keep the core at 0 or more"},
		{"orthogonal", "orthogonal", switchOn, "keep the factors of these `modes` orthogonal to each other"},
		{"cyclic", "cyclic", switchOn, "in these `modes` the last slice is next to the first, as with hours"},
		{"ordered", "ordered", switchOn, "these `modes` may be smoothed, whatever their labels"},
		{"unordered", "ordered", switchOff, "these `modes` may not"},
		{"edges", "edges", modeFile, "`MODE=FILE`: the table of edges for the penalty graph"},
		{"matrix", "matrix", modeFile, "`MODE=FILE`: the array that holds D for the penalty matrix"},
		{"gaps", "gaps", scalar, "`name` of the treatment of gaps: exact (the default) or zero-fill"},
		{"transform", "transform", scalar, "`name` of a transform: none, log1p or sqrt"},
		{"center", "center", commas, "give mean 0 to each combination of these `modes`' labels"},
		{"scale", "scale", commas, "then give RMS 1 to each combination of these `modes`' labels"},
		{"iteration", "iteration", scalar,
			"`name` of the iteration: descent, or paper (the default of fit and --search grid)"},
		{"ridge", "ridge", commas,
			"the `strength` that bounds the weights: a number, for tune a list, or auto; 0 for fit and --search grid"},
		{"seed", "seed", scalar, "the `number` that chooses the folds and random starts (default 1)"},
		{"tolerance", "tolerance", scalar,
			"stop a fit when a sweep changes it by less than this `share` (default 1e-4)"},
		{"max-sweeps", "max_sweeps", scalar, "stop a fit after this `number` of sweeps (default 500)"},
		{"impute", "impute", bare, "also write filled.npz: the data with its gaps filled, and their intervals"},
		{"min", "impute.min", scalar, "for --impute, the least `value` of a fill"},
		{"max", "impute.max", scalar, "for --impute, the greatest `value` of a fill"},
		{"max-gap", "impute.max_gap", scalar, "for --impute, leave runs of more than this `number` of gaps unfilled"},
		{"bootstrap", "bootstrap", scalar, "put bands on the factors, from this `number` of replicates, such as 200"},
		{"level", "level", scalar, "the `share` of true values that bands and intervals should cover (default 0.9)"},
		{"priority", "priority", scalar,
			"on a cluster, the job's `place` in the queue, from 1 (first) to 5 (default 3)"},
		{"deadline", "deadline", scalar, "on a cluster, the `duration` for which outages are retried (default 72h)"},
	}
	tuneFlags = []specFlag{
		{"search", "search", scalar,
			"`name` of the search: race (the default if the rank and all penalties are given), grid, " +
				"coordinate or adaptive"},
		{"max-rank", "max_rank", scalar, "the highest `rank` that auto or stable tries (default 8)"},
		{"rule", "rule", scalar,
			"`name` of the rule that selects: min (the default), or 1se for the simplest model nearly as good"},
		{"grid", "grid", scalar, "the `number` of λ in each automatic ladder (default 10)"},
		{"folds", "folds", scalar, "the `number` of folds (default 5)"},
		{"holdout", "holdout", scalar, "the `share` of cells that each fold holds out (default 0.1)"},
		{"holdout-by", "holdout_by", commas,
			"hold out whole slices or fibres of these `modes` (default: single cells)"},
		{"fold-file", "fold_file", scalar, "an array `file` that gives each cell's fold, or 0"},
		{"batch", "batch", scalar, "the `number` of candidates in one task (default: a few seconds' work)"},
	}
)

var completions = map[string][]string{
	"transform": preprocess.Transforms(),
	"penalty":   append(model.Penalties(), "auto"),
	"rank":      {"auto", spec.StableRank},
	"gaps":      {"exact", spec.ZeroFill},
	"search":    search.Names(),
	"iteration": {model.Descent, model.Paper},
	"ridge":     {"auto"},
	"rule":      {search.RuleMin, search.RuleOneSE},
	"model":     families.Names(),
	"aggregate": table.Aggregates,
	"decimal":   {numbers.Point, numbers.Comma},
	"dates":     labels.DateOrders,
}

// apply sets the flag's key.
func (flag specFlag) apply(sp *spec.Spec, value string) error {
	source := "--" + flag.name
	if flag.form == scalar || flag.form == bare {
		return sp.Set(source, flag.key, value)
	}
	items, err := splitList(value)
	if err != nil {
		return fault.Inputf("%s: separate the items with commas, "+
			"and put one that holds a comma or a quote in double quotes: %w", source, err)
	}
	if flag.form == commas {
		return sp.Set(source, flag.key, items...)
	}
	for position, item := range items {
		if err := flag.applyToMode(sp, position+1, strings.TrimSpace(item)); err != nil {
			return err
		}
	}
	return nil
}

// applyToMode sets a mode's key from the item at a position, from 1, in the flag's list.
func (flag specFlag) applyToMode(sp *spec.Spec, position int, item string) error {
	source := "--" + flag.name
	switch flag.form {
	case eachMode:
		if item == "" && flag.key != "penalty" { // an empty strength leaves its mode alone
			return nil
		}
		return sp.SetMode(source, strconv.Itoa(position), flag.key, strings.Split(item, "/")...)
	case modeFile:
		mode, file, found := strings.Cut(item, "=")
		if !found {
			return fault.Inputf("%s needs a mode, as in 1=%s", source, item)
		}
		return sp.SetMode(source, mode, flag.key, file)
	}
	return sp.SetMode(source, item, flag.key, strconv.FormatBool(flag.form == switchOn))
}

// splitList undoes JoinList.
func splitList(value string) ([]string, error) {
	if value == "" {
		return nil, nil
	}
	splitter := csv.NewReader(strings.NewReader(value))
	splitter.TrimLeadingSpace = true
	return splitter.Read()
}
