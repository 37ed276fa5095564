package labels

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/ptd/ptd/solver/tensor"
)

// PartSeparator joins the parts of a key, one from each of its mode's columns.
const PartSeparator = "\x00"

// Axis collects the keys of one mode as they are written, and numbers them as they are first met.
type Axis struct {
	Name string
	Keys []string
	// Categories has, by part, all the labels in the order that the file declares, if it does.
	Categories map[int][]string
	// Season is set if the keys are the weeks or months of one.
	Season *Season

	numbers map[string]int32
}

// NewAxis returns an axis with no keys.
func NewAxis(name string) *Axis {
	return &Axis{Name: name, Categories: map[int][]string{}, numbers: map[string]int32{}}
}

// Number returns a key's index in Keys, to which it adds a new one.
func (a *Axis) Number(key []byte) int32 {
	number, met := a.numbers[string(key)]
	if !met {
		number = int32(len(a.Keys))
		a.Keys = append(a.Keys, string(key))
		a.numbers[a.Keys[number]] = number
	}
	return number
}

// Has reports whether a key has been met.
func (a *Axis) Has(key string) bool {
	_, met := a.numbers[key]
	return met
}

// Arranged is an axis in order.
type Arranged struct {
	Mode tensor.Mode
	// Slices has the slice of each key, by its number.
	Slices []int

	// firsts has the number of each slice's first key.
	firsts []int
	parts  []part
	// merged has the first two spellings that became one slice.
	merged []string
}

// Arrange sorts the keys into a mode, merging spellings of one number or date.
func (a *Axis) Arrange(how Spelling) (*Arranged, error) {
	parts, err := a.parts(how)
	if err != nil {
		return nil, fmt.Errorf("column %q: %w", a.Name, err)
	}
	r := &Arranged{Slices: make([]int, len(a.Keys)), parts: parts}
	sorted := make([]int, len(a.Keys))
	for key := range sorted {
		sorted[key] = key
	}
	slices.SortFunc(sorted, func(i, j int) int { return cmp.Or(r.compare(i, j), cmp.Compare(a.Keys[i], a.Keys[j])) })

	var labels []string
	for n, key := range sorted {
		label := r.label(key)
		if n == 0 || r.compare(sorted[n-1], key) != 0 {
			labels = append(labels, label)
			r.firsts = append(r.firsts, key)
		} else if kept := labels[len(labels)-1]; label != kept && r.merged == nil {
			r.merged = []string{kept, label}
		}
		r.Slices[key] = len(labels) - 1
	}
	r.Mode = tensor.Mode{Name: a.Name, Size: len(labels), Labels: labels}
	r.Mode.Ordered = all(parts, func(p part) bool { return p.values != nil })
	if len(parts) == 1 && parts[0].spaced() && !evenlySpaced(r.values(0)) {
		r.Mode.Positions = r.values(0)
	}
	return r, nil
}

func (r *Arranged) compare(i, j int) int {
	for _, p := range r.parts {
		if order := p.compare(i, j); order != 0 {
			return order
		}
	}
	return 0
}

func (r *Arranged) label(key int) string {
	texts := make([]string, len(r.parts))
	for j, p := range r.parts {
		texts[j] = p.texts[key]
	}
	return strings.Join(texts, "+")
}

// values returns a part's value at each slice.
func (r *Arranged) values(part int) []float64 {
	values := make([]float64, len(r.firsts))
	for slice, key := range r.firsts {
		values[slice] = r.parts[part].values[key]
	}
	return values
}

// DateOrder returns the order of day, month and year that the labels showed, if they needed one.
func (r *Arranged) DateOrder() (order string) {
	for _, p := range r.parts {
		order = cmp.Or(order, p.dateOrder)
	}
	return order
}

// columns splits the keys into the texts of each part.
func (a *Axis) columns() ([][]string, error) {
	columns := make([][]string, strings.Count(a.Keys[0], PartSeparator)+1)
	for _, key := range a.Keys {
		texts := strings.Split(key, PartSeparator)
		if len(texts) != len(columns) {
			return nil, fmt.Errorf("%s is one column in some files and several in others; give them the same columns",
				a.Name)
		}
		for j, text := range texts {
			columns[j] = append(columns[j], norm.NFC.String(text))
		}
	}
	return columns, nil
}

func (a *Axis) parts(how Spelling) ([]part, error) {
	columns, err := a.columns()
	if err != nil {
		return nil, err
	}
	if a.Season != nil {
		return []part{a.Season.part(columns[0])}, nil
	}
	parts := make([]part, len(columns))
	for j, texts := range columns {
		parts[j], err = interpret(texts, len(parts) > 1, how)
		if declared := a.Categories[j]; declared != nil {
			parts[j], err = inDeclaredOrder(parts[j], texts, declared), nil
		}
		if err != nil {
			return nil, err
		}
	}
	if len(parts) < 3 || how.Dates == NoDates || !strings.HasPrefix(LooseName(a.Name)+"+", "year+month+day+") {
		return parts, nil
	}
	dates, err := joinDates(parts[0].texts, parts[1].texts, parts[2].texts)
	if dates != nil {
		parts = append([]part{datePart(dates)}, parts[3:]...)
	}
	return parts, err
}

// inDeclaredOrder orders texts as their file lists them. Where their meaning gives the same order it is kept, since
// it also spaces them.
func inDeclaredOrder(meant part, texts, declared []string) part {
	rankOf := map[string]float64{}
	for rank, category := range declared {
		rankOf[norm.NFC.String(strings.TrimSpace(category))] = float64(rank)
	}
	ranks := readAll(texts, func(text string) (float64, bool) {
		rank, listed := rankOf[text]
		return rank, listed
	})
	if ranks == nil {
		return part{texts: texts, doubts: []string{
			"is read as text, and has no order, because its files list different categories. " +
				"List them in order under the mode's labels."}}
	}
	byRank := make([]int, len(texts))
	for i := range byRank {
		byRank[i] = i
	}
	ranked := part{texts: texts, values: ranks, kind: rankKind}
	slices.SortFunc(byRank, ranked.compare)
	if meant.values != nil && slices.IsSortedFunc(byRank, meant.compare) {
		return meant
	}
	return ranked
}
