package job

import (
	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/internal/result"
	"github.com/ptd/ptd/internal/search"
)

// Status is what Prepare and Plan tell a driver.
type Status struct {
	Ref Ref `json:"ref"`
	// Tasks is how many the round has. After Plan, none means that Finish is next.
	Tasks    int      `json:"tasks"`
	Progress Progress `json:"progress"`
}

// The phases that come before and after those of package search.
const (
	PhasePrepare = "prepare"
	PhaseImpute  = "impute"
	PhaseDone    = "done"
)

// Progress counts cross-validation fits.
type Progress struct {
	Phase string `json:"phase"`
	Done  int    `json:"done"`
	Total int    `json:"total"`
	// UpTo says that Total is a limit, which the search may stop short of.
	UpTo bool `json:"up_to,omitempty"`
	// Share estimates how much of the search's work is done, from 0 to 1.
	Share float64 `json:"share,omitempty"`
	Best  *Best   `json:"best"`
}

// Best is the leading candidate.
type Best struct {
	Rank     int           `json:"rank"`
	Selected model.Setting `json:"selected"`
	MSE      float64       `json:"mse"`
}

func statusOf(ref Ref, m *manifest, round *search.Round) Status {
	progress := Progress{Phase: round.Phase, Done: round.Done, Total: round.Total, UpTo: round.UpTo}
	progress.Best = bestOf(round.Best)
	if m.Earlier != nil {
		progress = progressAtEnd(m.Earlier, round.Phase)
	}
	progress.Share = round.ShareDone()
	if isImputeRound(m, round, ref.Round) {
		progress.Phase = PhaseImpute
		return Status{Ref: ref, Tasks: 1, Progress: progress}
	}
	return Status{Ref: ref, Tasks: len(round.Tasks), Progress: progress}
}

func finishedStatus(ref Ref, r *result.Result) Status {
	return Status{Ref: ref, Progress: progressAtEnd(r, PhaseDone)}
}

// progressAtEnd is that of a job whose search gave a result.
func progressAtEnd(r *result.Result, phase string) Progress {
	progress := Progress{Phase: phase}
	if r.CV != nil {
		progress.Done = r.CV.Fits
		progress.Total = r.CV.Fits
		progress.Best = &Best{Rank: r.Rank, Selected: r.Selected, MSE: r.CV.MSE}
	}
	return progress
}
