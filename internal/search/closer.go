package search

import (
	"cmp"
	"math"
	"slices"

	"github.com/ptd/ptd/internal/model"
)

// closer is the state of a race's looks around its winner. Each look moves one automatic strength at a time,
// halfway to its neighbours or beyond an end, and also tries together the moves that won in the last.
type closer struct {
	// Looks counts those begun. Candidates are those of the present one, and are nil when there are no more.
	Looks      int               `json:"looks"`
	Candidates []model.Candidate `json:"candidates,omitempty"`
	// Strengths has, for each mode, those tried with the winner's penalty. It is nil where they were given.
	Strengths [][]float64 `json:"strengths,omitempty"`
	Ridges    []float64   `json:"ridges,omitempty"`
}

const (
	mostLooks = 3
	// worthwhileGain is the share of the error at stake that a look must gain to be followed by another.
	worthwhileGain = 1e-3
	// beyondEnd is the ratio by which a look goes past the last λ of a ladder.
	beyondEnd = 4
)

func (s closer) looksLeft() int {
	if s.Candidates == nil {
		return 0
	}
	return mostLooks - s.Looks
}

// countCloserCandidates is the most that all the looks fit.
func (c *Config) countCloserCandidates() int {
	const perStrength = 3
	automatic := 0
	for _, mode := range c.Modes {
		if mode.Strengths == nil && mode.countChoices(c.Rungs) > 1 {
			automatic++
		}
	}
	if c.AutoRidge {
		automatic++
	}
	return mostLooks * (automatic*perStrength + min(1, automatic))
}

// beginLooks plans the first, around the winner of the grid.
func (c *Config) beginLooks(b *Branch) {
	if b.Best == nil {
		return
	}
	s := &b.Race.Closer
	s.Ridges = b.Grid.Ridges
	s.Strengths = make([][]float64, len(c.Modes))
	for m, mode := range c.Modes {
		for _, choice := range b.Grid.Choices[m] {
			if mode.Strengths == nil && choice.Penalty == b.Best.Setting[0][m].Penalty {
				s.Strengths[m] = append(s.Strengths[m], choice.Strength())
			}
		}
	}
	c.planLook(b, b.Best.Candidate)
}

// planLook moves each strength of a candidate in turn. That candidate is fitted too, unless it is the best.
func (c *Config) planLook(b *Branch, centre model.Candidate) {
	s := &b.Race.Closer
	s.Looks++
	s.Candidates = nil
	if !centre.Equal(b.Best.Candidate) {
		s.Candidates = append(s.Candidates, centre)
	}
	for m, choice := range centre.Setting[0] {
		lambdaMax := b.Spans.modeLambdaMax(m, c.Modes[m].penaltyIndex(choice))
		for _, strength := range untriedStrengths(choice, s.Strengths[m], lambdaMax) {
			s.Strengths[m] = append(s.Strengths[m], strength)
			s.Candidates = append(s.Candidates, withStrength(centre, m, strength))
		}
	}
	for _, ridge := range c.untriedRidges(b, centre.Ridge, s.Ridges) {
		s.Ridges = append(s.Ridges, ridge)
		s.Candidates = append(s.Candidates, model.Candidate{Setting: centre.Setting, Ridge: ridge})
	}
}

func withStrength(candidate model.Candidate, m int, strength float64) model.Candidate {
	row := slices.Clone(candidate.Setting[0])
	if row[m].Bound > 0 {
		row[m].Bound = strength
	} else {
		row[m].Lambda = strength
	}
	candidate.Setting = model.Setting{row}
	return candidate
}

// untriedStrengths returns new ones on either side of a choice.
func untriedStrengths(choice model.Choice, tried []float64, lambdaMax float64) []float64 {
	positive := slices.DeleteFunc(slices.Sorted(slices.Values(tried)), func(v float64) bool { return v == 0 })
	if len(positive) == 0 {
		return nil
	}
	best := choice.Strength()
	at := slices.Index(positive, best) // −1 for λ = 0
	step := float64(beyondEnd)
	if choice.Bound > 0 { // a factor's roughness spans far less than its λ
		step = 1.25
	}
	var strengths []float64
	if at <= 0 {
		strengths = append(strengths, positive[0]/step, positive[0]/(step*step))
	} else {
		strengths = append(strengths, math.Sqrt(positive[at-1]*best))
	}
	switch {
	case at < 0:
	case at+1 < len(positive):
		strengths = append(strengths, math.Sqrt(best*positive[at+1]))
	case choice.Bound > 0 || best < roundLambda(lambdaMax):
		strengths = append(strengths, best*step)
	}
	for i, strength := range strengths {
		strengths[i] = roundLambda(strength)
	}
	return slices.DeleteFunc(strengths, func(v float64) bool { return slices.Contains(tried, v) })
}

// endLook plans another if this one gained enough.
func (c *Config) endLook(b *Branch, trials []Trial) []Trial {
	s := &b.Race.Closer
	before := b.Best
	for i := range trials {
		trials[i].Pass = s.Looks
		c.offer(b, trials[i])
	}
	gain := 1 - b.Best.MSE()/before.MSE()
	s.Candidates = nil
	if s.Looks < mostLooks && gain > worthwhileGain*c.atStake(b.Size) {
		c.planLook(b, c.bestMovesTogether(b, before, trials))
	}
	return trials
}

// bestMovesTogether gives the best candidate each other strength that helped when it moved alone.
func (c *Config) bestMovesTogether(b *Branch, before *Trial, trials []Trial) model.Candidate {
	helped := slices.DeleteFunc(slices.Clone(trials), func(t Trial) bool { return !c.prefers(b, &t, before) })
	slices.SortStableFunc(helped, func(a, b Trial) int { return cmp.Compare(b.MSE(), a.MSE()) }) // the best last
	together := b.Best.Candidate
	for _, trial := range helped {
		for m, choice := range trial.Setting[0] {
			if choice != before.Setting[0][m] {
				together = withStrength(together, m, choice.Strength())
			}
		}
		if trial.Ridge != before.Ridge {
			together.Ridge = trial.Ridge
		}
	}
	return together
}
