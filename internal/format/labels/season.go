package labels

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/ptd/ptd/internal/format/numbers"
)

// Season is a year that begins at a later step than the first: at week 40, say, or in July.
type Season struct {
	start int
	// stepName is the name of the steps' column, which hints at how many a year has.
	stepName string
}

// NewSeason returns the season that begins at a value of a column.
func NewSeason(column, start string) (*Season, error) {
	step, isStep := seasonStep(start)
	if !isStep {
		return nil, fmt.Errorf("expected the number of a week or month, or a month's name, not %q", start)
	}
	return &Season{step, LooseName(column)}, nil
}

// seasonStep reads a step of a year, such as 7, 07, W07, Q3 or July.
func seasonStep(text string) (int, bool) {
	if month, isName := monthNumber(text); isName {
		return int(month), true
	}
	v, isNumber := numbers.Plain(strings.TrimLeft(text, "WwMmQq"))
	return int(v), isNumber && v == math.Trunc(v) && v >= 0 && v <= 366
}

// Year returns that in which the season of a calendar year's step began.
func (s *Season) Year(calendarYear, step string) (string, error) {
	number, isStep := seasonStep(step)
	if !isStep {
		return "", fmt.Errorf("%q is not a week or a month", step)
	}
	if !IsYear(calendarYear) {
		return "", fmt.Errorf("%q is not a year of four digits", calendarYear)
	}
	year, _ := numbers.Plain(calendarYear)
	if number < s.start {
		year--
	}
	return numbers.Format(year), nil
}

// IsYear reports whether a text is a year of four digits.
func IsYear(text string) bool {
	v, isNumber := numbers.Plain(text)
	return isNumber && v == math.Trunc(v) && v >= 1000 && v <= 9999
}

// Label names the season that began in a year, as 2019/20, so that nobody takes it for the calendar's.
func (s *Season) Label(year string) string {
	if s.start <= 1 {
		return year
	}
	return fmt.Sprintf("%s/%02d", year, (atoi(year)+1)%100)
}

// part places steps that Year has taken, from the season's first to its last.
func (s *Season) part(texts []string) part {
	steps := readAll(texts, seasonStep)
	length := s.yearLength(max(s.start, slices.Max(steps)))
	if slices.Min(steps) == 0 { // they count from 0
		length = max(length, slices.Max(steps)+1)
	}
	p := part{texts: texts}
	for _, step := range steps {
		if step < s.start {
			step += length
		}
		p.values = append(p.values, float64(step))
	}
	return p
}

// yearLength returns the number of steps in a year, of which the data may lack the last.
func (s *Season) yearLength(latest int) int {
	switch {
	case latest <= 4 && strings.HasPrefix(s.stepName, "q"):
		return 4
	case latest <= 12 && !strings.Contains(s.stepName, "week"):
		return 12
	case latest <= 53:
		return max(52, latest)
	}
	return max(365, latest)
}
