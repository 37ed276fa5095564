package spec

import (
	"encoding/json"
	"slices"
	"strings"
)

// SetNested overrides a key, such as ranks or table.keep, with lists and maps as a spec file would have them.
func (s *Spec) SetNested(key string, value any) error {
	for _, part := range slices.Backward(strings.Split(key, ".")) {
		value = map[string]any{part: value}
	}
	document, err := json.Marshal(value)
	if err != nil {
		return err
	}
	root, err := parseDocument("the keywords", document)
	if err != nil {
		return err
	}
	return root.eachKey(s.keys())
}
