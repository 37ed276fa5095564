package spec

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"go.yaml.in/yaml/v3"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/ptd/ptd/internal/fault"
)

// value is a part of a spec, with where it came from. Scalars stay text until a
// key says what they are, so that a column named 007 or NO keeps its name.
type value struct {
	node   *yaml.Node
	source string // a file, or a flag
	path   string // the keys that lead here
}

// setter reads one key's value into the spec.
type setter func(value) error

func parseDocument(name string, document []byte) (value, error) {
	byOrderMark := unicode.BOMOverride(encoding.Nop.NewDecoder())
	document, _, _ = transform.Bytes(byOrderMark, document) // bad text fails to parse below
	if !utf8.Valid(document) {
		document, _ = charmap.Windows1252.NewDecoder().Bytes(document)
	}
	root := value{node: &yaml.Node{Kind: yaml.MappingNode}, source: name}
	if json.Valid(document) { // YAML parsers refuse some of JSON's escapes
		decoder := json.NewDecoder(bytes.NewReader(document))
		decoder.UseNumber()
		root.node = jsonNode(decoder)
		return root, nil
	}
	decoder := yaml.NewDecoder(bytes.NewReader(document))
	var first, second yaml.Node
	if err := decoder.Decode(&first); errors.Is(err, io.EOF) {
		return root, nil
	} else if err != nil {
		return root, fault.Inputf("%s is neither YAML nor JSON: %w", name, err)
	}
	if err := decoder.Decode(&second); !errors.Is(err, io.EOF) && (err != nil || second.Content[0].Tag != "!!null") {
		return root, fault.Inputf("%s has more than one YAML document; keep one", name)
	}
	root.node = first.Content[0]
	return root, nil
}

// jsonNode converts the next value of a document that is known to be valid.
func jsonNode(decoder *json.Decoder) *yaml.Node {
	token, _ := decoder.Token()
	opener, isContainer := token.(json.Delim)
	switch {
	case token == nil:
		return &yaml.Node{Kind: yaml.ScalarNode, Tag: "!!null"}
	case !isContainer:
		return scalarNode(fmt.Sprint(token))
	}
	node := &yaml.Node{Kind: yaml.SequenceNode}
	if opener == '{' {
		node.Kind = yaml.MappingNode
	}
	for decoder.More() {
		node.Content = append(node.Content, jsonNode(decoder))
	}
	_, _ = decoder.Token() // the closing bracket
	return node
}

func scalarNode(text string) *yaml.Node { return &yaml.Node{Kind: yaml.ScalarNode, Value: text} }

func (v value) errorf(format string, args ...any) error {
	place := v.source
	if v.node.Line > 0 {
		place += fmt.Sprint(", line ", v.node.Line)
	}
	if v.path != "" {
		place += ": " + v.path
	}
	return fault.Inputf("%s: %s", place, fmt.Sprintf(format, args...))
}

func (v value) child(node *yaml.Node, key string) value {
	if node.Kind == yaml.AliasNode {
		node = node.Alias
	}
	return value{node: node, source: v.source, path: strings.Trim(v.path+"."+key, ".")}
}

// eachEntry visits a mapping. A key with no value is as if it were left out.
func (v value) eachEntry(visit func(key, entry value) error) error {
	if v.node.Kind != yaml.MappingNode {
		return v.errorf("expected keys with values, such as {key: value}")
	}
	seen := map[string]bool{}
	for pair := range slices.Chunk(v.node.Content, 2) {
		key := v.child(pair[0], "")
		if seen[key.node.Value] {
			return key.errorf("the key %q appears twice; keep one", key.node.Value)
		}
		seen[key.node.Value] = true
		if err := visit(key, v.child(pair[1], key.node.Value)); err != nil {
			return err
		}
	}
	return nil
}

func (v value) isFlag() bool { return strings.HasPrefix(v.source, "--") }

func (v value) isNull() bool { return v.node.Tag == "!!null" }

func (v value) eachKey(setters map[string]setter) error {
	return v.eachEntry(func(key, entry value) error {
		set := setters[key.node.Value]
		switch {
		case set == nil:
			return key.errorf("unknown key %q; %s", key.node.Value,
				fault.Suggest(key.node.Value, slices.Sorted(maps.Keys(setters))))
		case entry.isNull():
			return nil
		}
		return set(entry)
	})
}

// parser reads a scalar, or says what it should have been.
type parser[T any] func(text string) (T, error)

// one sets target from a scalar.
func one[T any](target *T, parse parser[T]) setter {
	return func(v value) error {
		if v.node.Kind == yaml.SequenceNode && len(v.node.Content) == 1 {
			v = v.child(v.node.Content[0], "")
		}
		if v.node.Kind != yaml.ScalarNode {
			return v.errorf("expected a single value")
		}
		parsed, err := parse(v.node.Value)
		if err != nil {
			return v.errorf("%v", err)
		}
		*target = parsed
		return nil
	}
}

// list sets target from a list, or from a scalar as a list of one.
func list[T any](target *[]T, parse parser[T]) setter {
	return func(v value) error {
		items := []*yaml.Node{v.node}
		if v.node.Kind == yaml.SequenceNode {
			items = v.node.Content
		}
		*target = nil
		for _, item := range items {
			var parsed T
			if item.Kind == yaml.SequenceNode {
				return v.errorf("expected a list of single values")
			}
			if err := one(&parsed, parse)(v.child(item, "")); err != nil {
				return err
			}
			*target = append(*target, parsed)
		}
		return nil
	}
}

const auto = "auto"

// listOrAuto is list for keys where the word auto, stored as nil, is the default.
func listOrAuto[T any](target *[]T, parse parser[T]) setter {
	return func(v value) error {
		var word string
		if one(&word, anyText)(v) == nil && word == auto {
			*target = nil
			return nil
		}
		if v.node.Kind == yaml.SequenceNode && len(v.node.Content) == 0 {
			return v.errorf("the list is empty; give a value, or leave the key out")
		}
		return list(target, parse)(v)
	}
}

func anyText(text string) (string, error) { return text, nil }

func name(text string) (string, error) {
	if strings.TrimSpace(text) == "" {
		return "", errors.New("a name is empty")
	}
	return strings.TrimSpace(text), nil
}

func oneOf(choices ...string) parser[string] {
	return func(text string) (string, error) {
		if !slices.Contains(choices, text) {
			return "", fmt.Errorf("%q is not available; %s", text, fault.Suggest(text, choices))
		}
		return text, nil
	}
}

func integer(least, most int) parser[int] {
	return func(text string) (int, error) {
		v, err := strconv.ParseFloat(text, 64) // R writes 5 as 5.0, and 100000 as 1e+05
		if err != nil || v != math.Trunc(v) || v < float64(least) || v > float64(most) {
			return 0, fmt.Errorf("expected a whole number from %d to %d, not %q", least, most, text)
		}
		return int(v), nil
	}
}

func number(expected string, valid func(float64) bool) parser[float64] {
	return func(text string) (float64, error) {
		v, err := strconv.ParseFloat(text, 64)
		if err != nil || math.IsInf(v, 0) || math.IsNaN(v) || !valid(v) {
			return 0, fmt.Errorf("expected %s, not %q", expected, text)
		}
		return v + 0, nil // adding zero turns −0 into 0
	}
}

func boolean(text string) (bool, error) {
	switch strings.ToLower(text) {
	case "true", "yes":
		return true, nil
	case "false", "no":
		return false, nil
	}
	return false, fmt.Errorf("expected true or false, not %q", text)
}
