package search

import "cmp"

// Tally counts a search's cross-validation fits.
type Tally struct {
	// Done counts those of earlier rounds, out of Total.
	Done  int `json:"done"`
	Total int `json:"total"`
	// UpTo says that the search may end well short of Total.
	UpTo bool `json:"up_to,omitempty"`
	// Failed and Unconverged count those of Done that were.
	Failed      int `json:"failed"`
	Unconverged int `json:"unconverged"`
	// FirstFailure is why the first of them failed.
	FirstFailure string `json:"first_failure,omitempty"`
}

func (t *Tally) count(done finishedTasks) {
	for _, finished := range done.inOrder {
		t.Done += finished.Fits()
		for _, score := range finished.Scores {
			if score.Failure != "" {
				t.Failed++
				t.FirstFailure = cmp.Or(t.FirstFailure, score.Failure)
			} else if !score.Converged {
				t.Unconverged++
			}
		}
	}
}
