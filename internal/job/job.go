// Package job is the steps of a run, and the driver that calls them on one machine:
//
//	Prepare   snapshot the inputs, and claim out
//	Plan      merge the last round's outcomes, and store the next round's tasks
//	Run       do one task
//	Finish    publish the outputs, result.json last
//	Clean     remove the working files
//
// Each step is a function of the store's contents and writes its files once, so
// it can be repeated, or taken over by another process or driver.
package job

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/ptd/ptd/internal/cache"
	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/internal/result"
	"github.com/ptd/ptd/internal/search"
	"github.com/ptd/ptd/internal/store"
)

// Numerics is the version of the tasks, their files and their arithmetic. Raise it when
// any of those changes: unfinished runs are then planned afresh from their snapshots.
const Numerics = 1

// Steps runs the steps of any number of jobs at once.
type Steps struct {
	store    store.Store
	numerics int
	limits   Limits
	tensors  *cache.Cache[*loaded]
}

// Limits bound what the steps of one process hold.
type Limits = cache.Limits

// MemoryError is the refusal of a job that is too large for this process.
type MemoryError = cache.MemoryError

// NewSteps returns steps that work in s.
func NewSteps(s store.Store, limits Limits) *Steps {
	return &Steps{store: s, numerics: Numerics, limits: limits, tensors: cache.New[*loaded](limits)}
}

// Close releases the cached tensors. No step may be running.
func (s *Steps) Close() { s.tensors.Close() }

// Owner is who runs a job.
type Owner struct {
	Name string
	// Sweep is the out of the sweep that it does so for. A sweep may replace what it made before.
	Sweep string
}

// Ref is a place in a job: all that a driver carries from step to step.
type Ref struct {
	Out   string `json:"out"`
	Job   string `json:"job"`
	Owner string `json:"owner"`
	Force bool   `json:"force,omitempty"`
	// Sweep is the out of the sweep that runs the job, if one does.
	Sweep string `json:"sweep,omitempty"`
	// Replaces is the job whose result this one was forced over.
	Replaces string `json:"replaces,omitempty"`
	// Numerics is 0 until the first Plan.
	Numerics int `json:"numerics,omitempty"`
	Round    int `json:"round"`
}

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
	PhaseDone    = "done"
)

// Progress counts cross-validation fits.
type Progress struct {
	Phase string `json:"phase"`
	Done  int    `json:"done"`
	Total int    `json:"total"`
	// UpTo says that Total is a limit, which the search may stop short of.
	UpTo bool  `json:"up_to,omitempty"`
	Best *Best `json:"best"`
}

// Best is the leading candidate of the rounds that have ended.
type Best struct {
	Rank     int           `json:"rank"`
	Selected model.Setting `json:"selected"`
	MSE      float64       `json:"mse"`
}

func statusOf(ref Ref, round *search.Round) Status {
	status := Status{Ref: ref, Tasks: len(round.Tasks), Progress: Progress{Phase: round.Phase, Done: round.Done, Total: round.Total, UpTo: round.UpTo}}
	if best := round.Best; best != nil && len(best.Scores) > 0 {
		status.Progress.Best = &Best{Rank: best.Size.Rank, Selected: best.Setting, MSE: best.MSE()}
	}
	return status
}

func finishedStatus(ref Ref, r *result.Result) Status {
	status := Status{Ref: ref, Progress: Progress{Phase: PhaseDone}}
	if r.CV != nil {
		status.Progress.Done, status.Progress.Total = r.CV.Fits, r.CV.Fits
		status.Progress.Best = &Best{Rank: r.Rank, Selected: r.Selected, MSE: r.CV.MSE}
	}
	return status
}

// workFolder holds the job's snapshot, and a folder of rounds for each numerics version.
func (r Ref) workFolder() string {
	return store.Join(r.Out, store.WorkFolder+"/"+r.Job[:min(len(r.Job), 20)])
}

func (r Ref) roundFile(round int, name string) string {
	return store.Join(r.workFolder(), fmt.Sprintf("n%d/round-%d/%s.json", r.Numerics, round, name))
}

func (r Ref) taskFile(round, index int) string { return r.roundFile(round, fmt.Sprint("task-", index)) }

// errWorkMissing stands in for store.ErrNotFound, which would blame the user's input.
var errWorkMissing = errors.New("a working file is missing; run the job again")

func readJSON[T any](ctx context.Context, s store.Store, location string) (value T, err error) {
	document, err := store.Read(ctx, s, location)
	if errors.Is(err, store.ErrNotFound) {
		return value, fmt.Errorf("%s: %w", location, errWorkMissing)
	} else if err != nil {
		return value, err
	}
	if err := json.Unmarshal(document, &value); err != nil {
		return value, fmt.Errorf("the working file %s is damaged (%w); delete the %s folder, and run the job again", location, err, store.WorkFolder)
	}
	return value, nil
}

// createJSON stores value unless another writer came first, and returns what is stored.
func createJSON[T any](ctx context.Context, s store.Store, location string, value T) (T, error) {
	document, err := json.Marshal(value)
	if err != nil {
		return value, fmt.Errorf("writing %s: %w", location, err)
	}
	if created, err := store.Create(ctx, s, location, store.Bytes(document)); created || err != nil {
		return value, err
	}
	return readJSON[T](ctx, s, location)
}

// explain looks for the cause of a step's failure outside the step. If the job has
// been finished elsewhere, it returns that result and no error.
func (s *Steps) explain(ctx context.Context, ref Ref, failure error) (*result.Result, error) {
	if ctx.Err() != nil || fault.IsOutage(failure) {
		return nil, failure
	}
	switch current, err := s.published(ctx, ref); {
	case err != nil:
		return nil, err
	case current.finished != nil:
		return current.finished, nil
	}
	if err := s.checkClaim(ctx, ref); fault.IsInput(err) {
		return nil, err
	}
	return nil, failure
}
