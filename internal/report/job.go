package report

import (
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/ptd/ptd/internal/result"
	"github.com/ptd/ptd/internal/spec"
	"github.com/ptd/ptd/internal/store"
)

// jobText is what the page says of the job's spec.
type jobText struct {
	Title, Preprocessing string
	// Quantity names the data's values.
	Quantity string
	// Repeat is a command that runs the job again. ReadsLocalFiles says that it must be run in their folder.
	Repeat          string
	ReadsLocalFiles bool
}

func describeJob(r *result.Result) (jobText, error) {
	sp, err := spec.Parse("the result's spec", r.Spec)
	if err != nil {
		return jobText{}, err
	}
	text := jobText{Title: path.Base(filepath.ToSlash(sp.Data[0])), Preprocessing: describePreprocessing(sp)}
	text.Quantity = cmp.Or(sp.Variable, "value")
	if sp.Table != nil { // its variable would be a sheet
		text.Quantity = "value"
		if len(sp.Table.Values) == 1 {
			text.Quantity = sp.Table.Values[0]
		}
	}
	if len(sp.Data) > 1 {
		text.Title += fmt.Sprintf(" and %d more", len(sp.Data)-1)
	}
	// A report gets passed around, so it does not say where its author keeps files.
	folder := dataFolder(sp.Data)
	sp, err = sp.MapInputs(func(location string) (string, error) {
		if store.IsS3(location) {
			return location, nil
		}
		text.ReadsLocalFiles = true
		return nameWithin(folder, location), nil
	})
	if err != nil {
		return jobText{}, err
	}
	text.Repeat, err = repeatCommand(r.Command, sp)
	return text, err
}

// dataFolder returns the deepest folder that holds all the data, with a slash at its end.
func dataFolder(data []string) string {
	folder := filepath.ToSlash(data[0])
	folder, _ = path.Split(folder)
	for _, location := range data {
		for !strings.HasPrefix(filepath.ToSlash(location), folder) {
			folder, _ = path.Split(strings.TrimSuffix(folder, "/"))
		}
	}
	return folder
}

// nameWithin returns a file's path from a folder, or only its name if it lies elsewhere.
func nameWithin(folder, location string) string {
	location = filepath.ToSlash(location)
	name, isWithin := strings.CutPrefix(location, folder)
	isTop := len(folder) <= 1 // a path from there would show all its folders
	if isWithin && !isTop {
		return name
	}
	return path.Base(location)
}

// repeatCommand puts the spec in a quoted here-document. JSON has no bare line that could end that early.
func repeatCommand(command string, sp *spec.Spec) (string, error) {
	brief, err := sp.Brief()
	if err != nil {
		return "", err
	}
	var keys map[string]json.RawMessage
	if err := json.Unmarshal(brief, &keys); err != nil {
		return "", err
	}
	delete(keys, "out")
	var lines []string
	for _, name := range slices.Sorted(maps.Keys(keys)) {
		lines = append(lines, fmt.Sprintf("  %q: %s", name, keys[name]))
	}
	return fmt.Sprintf("ptd %s --out again --spec - <<'END'\n{\n%s\n}\nEND", command, strings.Join(lines, ",\n")), nil
}

func describePreprocessing(sp *spec.Spec) string {
	var steps []string
	if sp.Transform != "none" {
		steps = append(steps, sp.Transform)
	}
	if sp.Center != nil {
		steps = append(steps, "centring by "+strings.Join(sp.Center, " and "))
	}
	if sp.Scale != nil {
		steps = append(steps, "scaling by "+strings.Join(sp.Scale, " and "))
	}
	return strings.Join(steps, ", then ")
}
