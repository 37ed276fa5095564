package search

import "github.com/ptd/ptd/internal/model"

// The names of the strategies.
const (
	Single     = "single" // one given setting, with no cross-validation
	Grid       = "grid"
	Race       = "race"
	Coordinate = "coordinate"
	Adaptive   = "adaptive"
)

// strategy is one way to search. A new one needs a file, and a line in strategies and in Names.
type strategy interface {
	// countCandidates is the most that it fits on one branch.
	countCandidates(c *Config) float64
	// begin prepares a branch whose starts are fitted, and returns the most candidates that it now needs.
	begin(c *Config, b *Branch) int
	// plan returns the stage's next tasks, or none when it has seen enough.
	plan(c *Config, r *Round) []Task
	// batch says what one of those tasks fits.
	batch(b *Branch, task Task) model.Batch
	// absorb turns the outcomes of those tasks into trials, and offers them to their branches.
	absorb(c *Config, r *Round, done doneTasks) []Trial
	// secondsLeft estimates the work on a branch that will come after the round's tasks.
	secondsLeft(c *Config, r *Round, b *Branch) float64
	// ladderEnds says where a better strength may lie beyond those tried.
	ladderEnds(c *Config, b *Branch, selected model.Setting) []ladderEnd
}

var strategies = map[string]strategy{
	Single:     single{},
	Grid:       grid{},
	Race:       race{},
	Coordinate: coordinate{},
	Adaptive:   adaptive{},
}

// Names lists the strategies that a spec can name.
func Names() []string { return []string{Race, Grid, Coordinate, Adaptive} }

func (c *Config) strategy() strategy { return strategies[c.Strategy] }

// single is the grid of one given setting, which wins without being scored.
type single struct{ grid }

func (single) countCandidates(*Config) float64 { return 0 }

func (single) begin(c *Config, b *Branch) int {
	var row []model.Choice
	for _, mode := range c.Modes {
		row = append(row, mode.choices(func(int) []float64 { return nil })[0])
	}
	b.Grid = &gridState{}
	b.Best = &Trial{Size: b.Size, Candidate: model.Candidate{Setting: model.Setting{row}, Ridge: b.StartRidge}}
	return 0
}
