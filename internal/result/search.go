package result

import (
	"cmp"
	"slices"
	"strings"

	"github.com/ptd/ptd/internal/fill"
	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/internal/search"
)

// CV is the selected candidate's held-out error, and the size of the search.
type CV struct {
	MSE  float64 `json:"mse"`
	SE   float64 `json:"se"`
	Fits int     `json:"fits"`
}

// Estimate is a held-out mean squared error.
type Estimate struct {
	MSE float64 `json:"mse"`
	SE  float64 `json:"se"`
}

// diverged reports whether an error far above the model's comes from one or two folds, as its standard error shows.
func (e *Estimate) diverged(fitted *CV) bool {
	return e.MSE > 2*fitted.MSE && e.SE > 0.5*(e.MSE-fitted.MSE)
}

// Baselines are simpler predictions, scored on the same folds. Those that do not apply are nil.
type Baselines struct {
	Mean *Estimate `json:"mean"`
	// Unpenalized is of the selected rank.
	Unpenalized   *Estimate `json:"unpenalized"`
	Interpolation *Estimate `json:"interpolation"`
	Along         []string  `json:"interpolation_along,omitempty"`
}

// Rival is a way to predict held-out cells, by name.
type Rival struct {
	Name string
	Estimate
}

// Rivals lists the model, and then its baselines.
func (r *Result) Rivals() []Rival {
	if r.CV == nil {
		return nil
	}
	rivals := []Rival{{"This model", Estimate{r.CV.MSE, r.CV.SE}}}
	if r.Baselines == nil {
		return rivals
	}
	add := func(name string, estimate *Estimate) {
		if estimate != nil {
			rivals = append(rivals, Rival{name, *estimate})
		}
	}
	along := strings.Join(r.Baselines.Along, " and ")
	if r.Modes[0].Name == "1" { // the modes have only numbers
		along = "mode " + along
	}
	add(r.Traits().Unpenalized, r.Baselines.Unpenalized)
	add("Linear interpolation along "+along, r.Baselines.Interpolation)
	add(r.Traits().Null, r.Baselines.Mean)
	return rivals
}

// Verdict says when a baseline predicts as well as the model.
func (r *Result) Verdict() string {
	b := r.Baselines
	switch {
	case b == nil || r.Rank == 0:
	case b.Mean != nil && b.Mean.MSE <= r.CV.MSE:
		return r.Traits().Null + " predicts held-out cells as well as this model, so the model is not worth using."
	case b.Unpenalized != nil && b.Unpenalized.diverged(r.CV):
		return "With no penalty the fit diverged on some fold, so its error overstates what the penalties gain."
	case b.Interpolation != nil && b.Interpolation.MSE < r.CV.MSE:
		return "Interpolation predicts held-out cells better than the model alone. " +
			"To fill gaps use ptd impute, which combines the two."
	case b.Unpenalized != nil && b.Unpenalized.MSE <= r.CV.MSE:
		return "The penalties do not help to predict held-out cells."
	}
	return ""
}

// Rank is how the best candidate of one rank did, beside the unpenalized fit.
type Rank struct {
	Rank  int     `json:"rank"`
	Ranks []int   `json:"ranks,omitempty"`
	MSE   float64 `json:"mse"`
	SE    float64 `json:"se"`
	// UnpenalizedMSE is on the same folds, and UnpenalizedExplained on all the data.
	UnpenalizedMSE       float64 `json:"unpenalized_mse"`
	UnpenalizedExplained float64 `json:"unpenalized_variance_explained"`
	// Screened says that the rank was left, with the error that it had then, because it could not win.
	Screened bool `json:"screened,omitempty"`

	// The rest is of the unpenalized fit, where it was computed. Added is its share of the sum of squares, less that
	// of the rank below.
	Added *float64 `json:"share_added,omitempty"`
	// Stability is the least agreement of any component between halves of the data.
	Stability *float64 `json:"stability,omitempty"`
	// LeastCosine is that between any two components.
	LeastCosine     *float64 `json:"least_cosine,omitempty"`
	CoreConsistency *float64 `json:"core_consistency,omitempty"`
	// Flaw is why the rank is not one to interpret. Only the one above the stable rank has one.
	Flaw search.Flaw `json:"flaw,omitempty"`
}

// DescribeSearch fills in what cross-validation found, if there was any.
func (r *Result) DescribeSearch(c *search.Config, last *search.Round, baselines *fill.Baselines) {
	r.Ranks = last.Best.Size.Ranks
	r.Ridge = last.Best.Ridge
	if r.Explains() {
		r.Iteration = cmp.Or(c.Iteration, model.Paper)
	}
	if c.Strategy == search.Single {
		return
	}
	r.Search = c.Strategy
	r.CV = &CV{MSE: last.Best.MSE(), SE: c.StandardError(last.Best), Fits: last.Done}
	if scree, known := c.ScreeRank(last); known {
		r.ScreeRank = &scree
	}
	r.Baselines = describeBaselines(c, last, baselines)
	r.ByRank = describeRanks(c, last)
	if rank, known := c.Predictive(last); known && len(r.ByRank) > 1 {
		r.PredictiveRank = &rank
	}
	if c.JudgesRanks() {
		r.StableRank = new(0)
		if sound, _ := c.Sound(last); len(sound) > 0 {
			*r.StableRank = sound[len(sound)-1].Size.Rank
		}
	}
}

func describeBaselines(c *search.Config, last *search.Round, scored *fill.Baselines) *Baselines {
	baselines := &Baselines{Mean: estimateOfFolds(c, scored.Mean), Along: scored.Along}
	if scored.Along != nil {
		baselines.Interpolation = estimateOfFolds(c, scored.Interpolation)
	}
	for _, b := range last.Branches {
		if b.Size.Equal(last.Best.Size) && !c.WholeSlices {
			baselines.Unpenalized = estimateOf(c, &b.Unpenalized)
		}
	}
	return baselines
}

func describeRanks(c *search.Config, last *search.Round) []Rank {
	var ranks []Rank
	if c.AutoRank {
		ranks = []Rank{{MSE: last.Null.MSE(), SE: c.StandardError(last.Null), UnpenalizedMSE: last.Null.MSE()}}
	}
	sound, flaw := c.Sound(last)
	for _, b := range last.Branches {
		best := b.Standing()
		if best == nil {
			continue
		}
		rank := Rank{
			Rank:                 b.Size.Rank,
			Ranks:                b.Size.Ranks,
			MSE:                  best.MSE(),
			SE:                   c.StandardError(best),
			UnpenalizedMSE:       b.Unpenalized.MSE(),
			UnpenalizedExplained: b.Explained,
			Screened:             b.Screened(),
			Stability:            b.Stability,
			LeastCosine:          b.LeastCosine,
			CoreConsistency:      b.CoreConsistency,
		}
		if c.JudgesRanks() {
			rank.Added = new(last.Added(b))
		}
		if c.JudgesRanks() && b.Index == len(sound) {
			rank.Flaw = flaw
		}
		ranks = append(ranks, rank)
	}
	return ranks
}

func estimateOfFolds(c *search.Config, errors []float64) *Estimate {
	var t search.Trial
	for _, mse := range errors {
		t.Scores = append(t.Scores, model.Score{MSE: mse})
	}
	return estimateOf(c, &t)
}

// estimateOf returns nil for a rival that has no score on some fold.
func estimateOf(c *search.Config, t *search.Trial) *Estimate {
	if slices.ContainsFunc(t.Scores, func(s model.Score) bool { return s.MSE >= model.NoScore }) {
		return nil
	}
	return &Estimate{MSE: t.MSE(), SE: c.StandardError(t)}
}
