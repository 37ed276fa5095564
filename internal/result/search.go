package result

import (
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
	if b := r.Baselines; b != nil {
		names := []string{r.Traits().Unpenalized, "Linear interpolation along " + strings.Join(b.Along, " and "), r.Traits().Null}
		if len(b.Along) > 0 && r.Modes[0].Name == "1" {
			names[1] = "Linear interpolation along mode " + strings.Join(b.Along, " and ")
		}
		for i, estimate := range []*Estimate{b.Unpenalized, b.Interpolation, b.Mean} {
			if estimate != nil {
				rivals = append(rivals, Rival{names[i], *estimate})
			}
		}
	}
	return rivals
}

// Verdict says when a baseline predicts as well as the model.
func (r *Result) Verdict() string {
	switch b := r.Baselines; {
	case b == nil || r.Rank == 0:
	case b.Mean != nil && b.Mean.MSE <= r.CV.MSE:
		return r.Traits().Null + " predicts held-out cells as well as this model, so the model is not worth using."
	case b.Interpolation != nil && b.Interpolation.MSE < r.CV.MSE:
		return "Interpolation predicts held-out cells better than the model alone. To fill gaps use ptd impute, which combines the two."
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
}

// DescribeSearch fills in what cross-validation found, if there was any.
func (r *Result) DescribeSearch(c *search.Config, last *search.Round, baselines *fill.Baselines) {
	if _, r.Ranks = c.Size(last.Best.Rank); c.Strategy == search.Single {
		return
	}
	r.Search, r.CV = c.Strategy, &CV{MSE: last.Best.MSE(), SE: c.StandardError(last.Best), Fits: last.Done}
	if scree, known := c.ScreeRank(last); known {
		r.ScreeRank = &scree
	}
	estimate := func(folds []float64) *Estimate {
		var t search.Trial
		for _, mse := range folds {
			t.Scores = append(t.Scores, model.Score{MSE: mse})
		}
		return estimateOf(c, &t)
	}
	if r.Baselines = (&Baselines{Mean: estimate(baselines.Mean), Along: baselines.Along}); baselines.Along != nil {
		r.Baselines.Interpolation = estimate(baselines.Interpolation)
	}
	if c.AutoRank {
		r.ByRank = []Rank{{MSE: last.Null.MSE(), SE: c.StandardError(last.Null), UnpenalizedMSE: last.Null.MSE()}}
	}
	for _, k := range last.Ranks {
		if k.Rank == last.Best.Rank && !c.WholeSlices {
			r.Baselines.Unpenalized = estimateOf(c, &k.Unpenalized)
		}
		if rows, ranks := c.Size(k.Rank); k.Best != nil {
			r.ByRank = append(r.ByRank, Rank{rows, ranks, k.Best.MSE(), c.StandardError(k.Best), k.Unpenalized.MSE(), k.Explained})
		}
	}
}

// estimateOf returns nil for a rival that has no score on some fold.
func estimateOf(c *search.Config, t *search.Trial) *Estimate {
	if slices.ContainsFunc(t.Scores, func(s model.Score) bool { return s.MSE >= model.NoScore }) {
		return nil
	}
	return &Estimate{MSE: t.MSE(), SE: c.StandardError(t)}
}
