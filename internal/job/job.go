// Package job is the steps of a run, and the driver that calls them on one machine:
//
//	Prepare   snapshot the inputs, and claim out
//	Plan      merge the last round's outcomes, and store the next round's tasks
//	Run       do one task
//	Finish    publish the outputs, result.json last
//	Clean     remove the working files
//
// Each step is a function of the store's contents and writes its files once, so it can be repeated, or taken over
// by another process or driver. A working file that is damaged or missing sends Plan back to the first round, from
// where the driver passes over all that is still stored. docs/storage.md has the rules for claims and publishing.
package job

import (
	"context"

	"github.com/ptd/ptd/internal/cache"
	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/internal/result"
	"github.com/ptd/ptd/internal/store"
)

// Numerics is the version of the tasks, their files and their arithmetic. Raise it when
// any of those changes: unfinished runs are then planned afresh from their snapshots.
const Numerics = 4

// Steps runs the steps of any number of jobs at once.
type Steps struct {
	store    store.Store
	numerics int
	limits   Limits
	tensors  *cache.Cache[*loaded]
	recent   recentFiles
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
	// Replaces is the job whose result this one may replace.
	Replaces string `json:"replaces,omitempty"`
	// Numerics is 0 until the first Plan.
	Numerics int `json:"numerics,omitempty"`
	Round    int `json:"round"`

	// An older release's workflow drops the fields below. A job then makes more requests, and refits nothing.

	// Refit says that out has this very job's result, but of data that was misread.
	Refit bool `json:"refit,omitempty"`
	// Plan is a digest of the round's plan. Tasks that have the same one share the files that they read.
	Plan string `json:"plan,omitempty"`
	// NewRound says that this run planned the round and all before it, so no task need look for an earlier outcome.
	NewRound bool `json:"new_round,omitempty"`
	// Restarts counts the returns to the first round for a damaged or missing file.
	Restarts int `json:"restarts,omitempty"`
}

func tooOld() error {
	return fault.Outagef("this run was begun by a newer release of ptd, which must also finish it")
}

// resultOrCause looks for the cause of a step's failure outside the step. If the job has
// been finished elsewhere, it returns that result and no error.
func (s *Steps) resultOrCause(ctx context.Context, ref Ref, failure error) (*result.Result, error) {
	if ctx.Err() != nil || fault.IsOutage(failure) {
		return nil, failure
	}
	current, err := s.currentResult(ctx, ref)
	if err != nil {
		return nil, err
	}
	if current.done {
		return current.result, nil
	}
	if _, err := s.checkClaim(ctx, ref); fault.IsInput(err) {
		return nil, err
	}
	return nil, failure
}
