package search

import "cmp"

// Tally counts a search's cross-validation fits, and estimates its work.
type Tally struct {
	// Done counts those that earlier rounds began, out of Total.
	Done  int `json:"done"`
	Total int `json:"total"`
	// UpTo says that the search may end well short of Total.
	UpTo bool `json:"up_to,omitempty"`
	// Failed and Unconverged count those of Done that were. A fit that was stopped early is neither.
	Failed      int `json:"failed"`
	Unconverged int `json:"unconverged"`
	// FirstFailure is why the first of them failed.
	FirstFailure string `json:"first_failure,omitempty"`
	// Spent estimates the seconds of earlier rounds, and Expected those of the whole search.
	Spent    float64 `json:"spent"`
	Expected float64 `json:"expected"`
}

// countTasks counts a round that has ended.
func (t *Tally) countTasks(tasks []Task, outcomes []Outcome) {
	for index, outcome := range outcomes {
		t.Done += outcome.NewFits
		t.Spent += tasks[index].Seconds
	}
	t.Total = max(t.Total, t.Done)
}

func (t *Tally) countTrials(trials []Trial) {
	for _, trial := range trials {
		if trial.IsProbe() {
			continue
		}
		for _, score := range trial.Scores {
			if score.Failure != "" {
				t.Failed++
				t.FirstFailure = cmp.Or(t.FirstFailure, score.Failure)
			} else if !score.Converged && !score.Stopped {
				t.Unconverged++
			}
		}
	}
}

// expect estimates the whole search, once a round is planned.
func (c *Config) expect(r *Round) {
	r.Expected = r.Spent
	for _, task := range r.Tasks {
		r.Expected += task.Seconds
	}
	if r.Phase == PhaseBootstrap || r.Phase == PhaseFinish {
		return
	}
	size := r.Branches[len(r.Branches)-1].Size
	if c.StableRank {
		const usualIndex = 2
		size = c.Sizes[min(usualIndex, len(c.Sizes)-1)]
	}
	if r.Best != nil && r.Best.Size.Rank > 0 {
		size = r.Best.Size
	}
	r.Expected += float64(c.Replicates) * c.replicateSeconds(size)
	if r.Phase == PhaseRefit {
		return
	}
	toTune := r.stage()
	if c.StableRank && !r.Judged {
		toTune = []*Branch{{Index: len(r.Branches), Size: size}}
	}
	for _, b := range toTune {
		r.Expected += c.strategy().secondsLeft(c, r, b)
	}
	r.Expected += c.fitSeconds(size, 1, 0)
	if c.Strategy != Single {
		r.Expected += float64(2*c.splitsOf(size)) * (c.roughStartSeconds(size) + c.fitSeconds(size, 1, halfSweeps))
	}
}

// ShareDone estimates the share of the search's work that came before this round.
func (r *Round) ShareDone() float64 {
	if r.Expected == 0 { // a model was adopted, and nothing is left to do
		return 1
	}
	return r.Spent / r.Expected
}

// ShareOfTask estimates the share that one of its tasks adds.
func (r *Round) ShareOfTask(index int) float64 { return r.Tasks[index].Seconds / r.Expected }
