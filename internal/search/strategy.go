package search

import "github.com/ptd/ptd/internal/model"

// The names of the strategies.
const (
	Single     = "single" // one given setting, with no cross-validation
	Grid       = "grid"
	Coordinate = "coordinate"
	Adaptive   = "adaptive"
)

// strategy is one way to search. A new one needs a file, a line in strategies, and a name in the spec's keys.
type strategy interface {
	// candidates is the most that it fits on one branch.
	candidates(c *Config) float64
	// begin prepares a branch whose starts are fitted, and returns the most candidates that it now needs.
	begin(c *Config, b *Branch) int
	// plan returns the stage's next tasks, or none when it has seen enough.
	plan(c *Config, r *Round) []Task
	// absorb turns the outcomes of those tasks into trials, and offers them to their branches.
	absorb(c *Config, r *Round, done finishedTasks) []Trial
	// ladderWarnings says where a better strength may lie beyond those tried.
	ladderWarnings(c *Config, b *Branch, selected model.Setting) []string
}

var strategies = map[string]strategy{
	Single:     single{},
	Grid:       grid{},
	Coordinate: coordinate{},
	Adaptive:   adaptive{},
}

func (c *Config) strategy() strategy { return strategies[c.Strategy] }

// single is the grid of one given setting, which wins without being scored.
type single struct{ grid }

func (single) candidates(*Config) float64 { return 0 }

func (single) begin(c *Config, b *Branch) int {
	var row []model.Choice
	for _, mode := range c.Modes {
		row = append(row, mode.choices(func(int) []float64 { return nil })[0])
	}
	b.Grid = &gridState{}
	b.Best = &Trial{Size: b.Size, Setting: model.Setting{row}}
	return 0
}
