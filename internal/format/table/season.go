package table

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/ptd/ptd/internal/format/labels"
	"github.com/ptd/ptd/internal/format/rows"
	"github.com/ptd/ptd/solver/tensor"
)

// seasons moves the rows before a season's first week or month to the year before. A nil one moves none.
type seasons struct {
	*labels.Season
	// stepMode and yearMode are indices among the modes of keys. The second is found in the first file.
	stepMode, yearMode int
}

const notFound = -1

var errNoYears = errors.New("table.season needs the years as one key column, and the weeks or months as another, " +
	"as in --modes REGION,YEAR,WEEK --season WEEK=40")

func newSeasons(o *Options) (*seasons, error) {
	if len(o.Season) > 1 {
		return nil, errors.New("table.season takes one column, of weeks or months")
	}
	for column, start := range o.Season {
		season, err := labels.NewSeason(column, start)
		if err != nil {
			return nil, fmt.Errorf("table.season: %w", err)
		}
		s := &seasons{Season: season, stepMode: indexOfName(o.Modes, column), yearMode: notFound}
		if s.stepMode == notFound {
			return nil, errNoYears
		}
		return s, nil
	}
	return nil, nil
}

// findYears takes the one other key that holds years in the first rows. Of several, it takes the one so named.
func (s *seasons) findYears(r *rows.Rows, c *columns) error {
	if len(c.keys[s.stepMode]) > 1 {
		return errNoYears
	}
	if s.yearMode != notFound {
		return nil
	}
	var found, named []int
	for m, parts := range c.keys {
		if m == s.stepMode || len(parts) > 1 {
			continue
		}
		column := parts[0]
		if slices.ContainsFunc(r.Sample, func(row []string) bool { return column < len(row) && labels.IsYear(row[column]) }) {
			found = append(found, m)
		}
		if strings.Contains(labels.LooseName(c.header[column]), "year") {
			named = append(named, m)
		}
	}
	if len(named) == 1 {
		found = named
	}
	if len(found) != 1 {
		return errNoYears
	}
	s.yearMode = found[0]
	return nil
}

// shift replaces a row's year by that in which its season began.
func (s *seasons) shift(row rows.Row, c *columns) error {
	if s == nil {
		return nil
	}
	years, steps := c.keys[s.yearMode][0], c.keys[s.stepMode][0]
	year, err := s.Year(row.Labels[years], row.Labels[steps])
	if err == nil {
		row.Labels[years] = year
	}
	return err
}

// rename labels the years as seasons, once they have been sorted as numbers.
func (s *seasons) rename(modes []tensor.Mode, removed [][]string) {
	if s == nil {
		return
	}
	for _, years := range [][]string{modes[s.yearMode].Labels, removed[s.yearMode]} {
		for i, year := range years {
			years[i] = s.Label(year)
		}
	}
}
