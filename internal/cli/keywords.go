package cli

import (
	"bytes"
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/internal/spec"
)

// Keywords are the flags as the Python package gives them: a JSON object whose keys are the flags' names with _ for -.
// A string is read as the flag's text would be. In a list or a map, no name or label needs quoting.

// keywordsOnly are the keys of the spec that a keyword can set, though they are in no table of flags.
var keywordsOnly = []specFlag{
	{name: "force", key: "force", form: bare},
	{name: "positions", key: "positions", form: modeFile},
}

// applyKeywords sets the keys that the file of --keywords gives.
func (f *SpecFlags) applyKeywords(sp *spec.Spec) error {
	if f.keywordsFile == "" {
		return nil
	}
	document, err := os.ReadFile(f.keywordsFile)
	if err != nil {
		return err
	}
	var given map[string]any
	decoder := json.NewDecoder(bytes.NewReader(document))
	decoder.UseNumber()
	if err := decoder.Decode(&given); err != nil {
		return fault.Inputf("%s: %w", f.keywordsFile, err)
	}
	var known []string
	for _, flag := range slices.Concat(f.flags, keywordsOnly) {
		keyword := strings.ReplaceAll(flag.name, "-", "_")
		known = append(known, keyword)
		if value := given[keyword]; value != nil {
			if err := f.applyKeyword(sp, flag, value); err != nil {
				return err
			}
		}
	}
	for _, keyword := range slices.Sorted(maps.Keys(given)) {
		if !slices.Contains(known, keyword) {
			return fault.Inputf("there is no keyword %q; %s", keyword, fault.Suggest(keyword, known))
		}
	}
	return nil
}

func (f *SpecFlags) applyKeyword(sp *spec.Spec, flag specFlag, value any) error {
	source := "--" + flag.name
	entries, isMap := value.(map[string]any)
	items, isFlat := flatItems(value)
	ofWholeJob := flag.form == scalar || flag.form == bare || flag.form == commas
	text, isText := value.(string)
	switch {
	case isText:
		return f.applyText(sp, flag, text)
	case ofWholeJob && isFlat:
		return sp.Set(source, flag.key, items...)
	case ofWholeJob:
		return sp.SetNested(flag.key, value)
	case isMap:
		return flag.applyByMode(sp, entries)
	case flag.form == eachMode:
		return f.applyText(sp, flag, flag.eachModeText(value))
	case flag.form == modeFile:
		return fault.Inputf(`%s: expected a value for each of some modes, as in {"time": …}`, source)
	case value == false:
		return nil
	case value == true || !isFlat:
		return fault.Inputf("%s: expected a list of modes, by name or by position from 1", source)
	}
	for _, mode := range items {
		if err := flag.applyToMode(sp, 0, mode); err != nil {
			return err
		}
	}
	return nil
}

func (f *SpecFlags) applyText(sp *spec.Spec, flag specFlag, text string) error {
	if flag.form == eachMode { // as the flag itself, so that a list that stops short draws its warning
		return f.command.Flags().Set(flag.name, text)
	}
	return flag.apply(sp, text)
}

// applyByMode takes values by the modes' names or positions.
func (flag specFlag) applyByMode(sp *spec.Spec, entries map[string]any) error {
	source := "--" + flag.name
	for _, mode := range slices.Sorted(maps.Keys(entries)) {
		if entries[mode] == nil {
			continue
		}
		items, isFlat := flatItems(entries[mode])
		if !isFlat {
			return fault.Inputf("%s: for mode %s, expected a value or a list of single values", source, mode)
		}
		if on, isBool := entries[mode].(bool); isBool && flag.form == switchOff {
			items = []string{strconv.FormatBool(!on)}
		}
		if err := sp.SetMode(source, mode, flag.key, items...); err != nil {
			return err
		}
	}
	return nil
}

// eachModeText writes a list with an entry for each mode as the flag has it. A null leaves its mode alone.
func (flag specFlag) eachModeText(value any) string {
	entries, isList := value.([]any)
	if !isList {
		return fmt.Sprint(value)
	}
	texts := make([]string, len(entries))
	for m, entry := range entries {
		if entry == nil && flag.key == "penalty" {
			entry = "auto"
		}
		alternatives, _ := flatItems(entry) // anything else is then refused as a name or a number
		texts[m] = strings.Join(alternatives, "/")
	}
	return strings.Join(texts, ",")
}

// flatItems returns a value, or those of a list, as text. It reports whether they are all single values.
func flatItems(value any) (items []string, isFlat bool) {
	list, isList := value.([]any)
	if !isList {
		list = []any{value}
	}
	isFlat = true
	for _, item := range list {
		switch item.(type) {
		case nil:
			item = ""
		case []any, map[string]any:
			isFlat = false
		}
		items = append(items, fmt.Sprint(item))
	}
	return items, isFlat
}
