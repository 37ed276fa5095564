package table

import (
	"cmp"
	"regexp"
	"slices"
	"strings"
)

// The slices of one mode should be alike: counts with counts, and no total beside its parts. A table does not say which
// of its columns are, so this file guesses from their names and numbers.

// valueKind is what columns that belong together share.
type valueKind struct {
	role role
	// fractional and signed say that such numbers are usual in the column.
	fractional, signed bool
	// family is a word or unit of the name that other columns have too, as in AGE 0-4 or NO2 (ppb).
	family string
}

// role is what a column is for, from the likeliest to be wanted.
type role int

const (
	measurement role = iota
	share
	// attribute describes a key, as a site's latitude or population does.
	attribute
)

var (
	shareName = regexp.MustCompile(`(?i)%|percent|(^|[^a-z])(pct|rate|share|ratio|proportion|per)([^a-z]|$)`)
	totalName = regexp.MustCompile(`(?i)total|(^|[^a-z])(sum|all|tot)([^a-z]|$)`)
	// firstWord and lastUnit each have one group.
	firstWord = regexp.MustCompile(`^(\pL{3,})[ _.]`)
	lastUnit  = regexp.MustCompile(`[(\[]([^()\[\]]+)[)\]]$`)
)

// oneKind returns the largest group of alike columns among those of the best role. A group of another role wins
// only if it has several columns and that has one, and is no attribute. Ties go to the first.
func (p *proposal) oneKind() []*Column {
	families := familiesOf(p.numbers)
	var kinds []valueKind
	groups := map[valueKind][]*Column{}
	for _, c := range p.numbers {
		kind := p.kindOf(c, families[c])
		if groups[kind] == nil {
			kinds = append(kinds, kind)
		}
		groups[kind] = append(groups[kind], c)
	}
	if kinds == nil {
		return nil
	}
	isSeveral := func(kind valueKind) int {
		if kind.role == attribute {
			return 0
		}
		return min(1, len(groups[kind])-1)
	}
	return groups[slices.MinFunc(kinds, func(a, b valueKind) int {
		return cmp.Or(isSeveral(b)-isSeveral(a), int(a.role-b.role), len(groups[b])-len(groups[a]))
	})]
}

func (p *proposal) kindOf(c *Column, family string) valueKind {
	const noise = 0.05 // an instrument may read a little below zero so often
	kind := valueKind{family: family}
	kind.fractional = 2*c.fractional > c.nonzero
	kind.signed = float64(c.negative) > noise*float64(c.nonzero)
	switch {
	case p.describesKey(c):
		kind.role = attribute
	case totalName.MatchString(c.Name):
		kind.family = c.Name // it is like no other column
	case shareName.MatchString(c.Name):
		kind.role = share
	}
	if kind.family != "" { // which says more than the numbers do
		kind.fractional, kind.signed = false, false
	}
	return kind
}

// describesKey reports whether one key, of several, settles a column's value. A column of zeros may be a rare count.
func (p *proposal) describesKey(c *Column) bool {
	return len(p.keys) > 1 && c.nonzero > 0 && slices.ContainsFunc(p.keys, func(key *Column) bool {
		labelled := len(key.texts.Keys)
		return len(c.texts.Keys) <= labelled && labelled < p.Rows && p.distinct([]*Column{key, c}) == labelled
	})
}

// familiesOf returns each column's unit, or else its first word, if another column has the same.
func familiesOf(columns []*Column) map[*Column]string {
	families := map[*Column]string{}
	for _, pattern := range []*regexp.Regexp{firstWord, lastUnit} {
		members := map[string][]*Column{}
		for _, c := range columns {
			if f := pattern.FindStringSubmatch(strings.ToLower(c.Name)); f != nil {
				members[f[1]] = append(members[f[1]], c)
			}
		}
		for family, alike := range members {
			for i := 0; len(alike) > 1 && i < len(alike); i++ {
				families[alike[i]] = family
			}
		}
	}
	return families
}
