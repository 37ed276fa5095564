package main

import (
	"encoding/json"
	"flag"
	"fmt"
	"maps"
	"math"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/ptd/ptd/internal/result"
)

var allModels = flag.Bool("all-models", false, "edit every model's result, and try every command on it")

// eachEdit calls try with every small edit of a JSON value in turn. Of a list it edits only the first item.
func eachEdit(path string, value any, try func(path string, edited any)) {
	try(path+" = null", nil)
	switch value := value.(type) {
	case float64:
		for _, number := range []float64{-1, value + 1, 1e308} {
			try(fmt.Sprint(path, " = ", number), number)
		}
	case string:
		try(path+" = tucker", "tucker")
	case []any:
		if len(value) == 0 {
			return
		}
		try(path+" shortened", value[1:])
		try(path+" lengthened", append(slices.Clone(value), value[0]))
		eachEdit(path+"[0]", value[0], func(path string, edited any) { try(path, append([]any{edited}, value[1:]...)) })
	case map[string]any:
		for _, key := range slices.Sorted(maps.Keys(value)) {
			eachEdit(path+"."+key, value[key], func(path string, edited any) {
				changed := maps.Clone(value)
				changed[key] = edited
				try(path, changed)
			})
		}
	}
}

func TestAnEditedResultIsRefusedOrUsedButNeverPanics(t *testing.T) {
	t.Chdir(t.TempDir())
	succeed(t, "simulate --shape 3,6,3 --out y.npy")
	values := load(t, "y.npy")
	values[4] = math.NaN()
	save(t, "gaps.npy", []int{3, 6, 3}, values)
	const search = " --penalty none,fused,none --search grid --grid 2 --folds 2 --max-sweeps 5"
	for name, job := range map[string]string{
		"cp":         "gaps.npy --impute --rank 1,2" + search,
		"tucker":     "y.npy --model tucker --ranks 2,2,1" + search,
		"coupled":    "y.npy --model coupled --response-label 3 --rank 1" + search,
		"covariance": "y.npy --model covariance --samples 2 --search grid --grid 2 --folds 2",
	} {
		if name != "cp" && !*allModels {
			continue
		}
		var document any
		succeed(t, fmt.Sprintf("tune %s --out %s", job, name))
		file := filepath.Join(name, result.File)
		must(t, json.Unmarshal([]byte(read(t, file)), &document))
		commands := []string{"report %s --out page.html", "predict %s --out predicted.npy", "impute %s --out filled.npy"}
		if *allModels {
			commands = append(commands, "project %s y.npy --mode 1 --out scores.csv", "tune "+job+" --out %s")
		}
		eachEdit(name, document, func(edit string, edited any) {
			contents, err := json.Marshal(edited)
			must(t, err)
			for _, command := range commands {
				must(t, os.WriteFile(file, contents, 0o600))
				requireNoCrash(t, edit, fmt.Sprintf(command, name))
			}
		})
	}
}

func requireNoCrash(t *testing.T, edit, line string) {
	t.Helper()
	defer func() {
		if cause := recover(); cause != nil {
			t.Errorf("with %s, ptd %s panicked (%v), want a refusal or a result", edit, line, cause)
		}
	}()
	if status, _, stderr := ptd(t, line); status != 0 && status != 2 {
		t.Errorf("with %s, ptd %s gave exit %d (%s), want 0 or 2", edit, line, status, stderr)
	}
}
