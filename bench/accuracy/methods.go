package main

import (
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/ptd/ptd/internal/array"
	"github.com/ptd/ptd/internal/fitted"
	"github.com/ptd/ptd/internal/job"
	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/internal/simulate"
	"github.com/ptd/ptd/internal/spec"
	"github.com/ptd/ptd/internal/store"
	"github.com/ptd/ptd/solver"
	"github.com/ptd/ptd/solver/tensor"
)

// sample is one simulated tensor.
type sample struct {
	problem
	slices     []problem // of the first mode
	structures []int
	rank, seed int
	design     simulate.Design
	// automatic is the run of a job with nothing given, once it has been needed.
	automatic *fitted.Stored
}

func (c column) simulate(seed int) (*sample, error) {
	design := simulate.Design{
		Structures: c.structures,
		Shape:      simulate.PaperShape(),
		Sigma:      c.sigma,
		Seed:       uint64(seed),
	}
	observed, truth, err := design.Generate()
	if err != nil {
		return nil, err
	}
	s := &sample{
		problem:    problem{observed, truth.Values, map[int]*model.Start{}},
		structures: c.structures,
		rank:       len(c.structures),
		seed:       seed,
		design:     design,
	}
	cells := len(s.truth) / observed.Modes[0].Size
	for first := 0; first < len(s.truth); first += cells {
		slice := &tensor.Dense{Modes: observed.Modes[1:], Values: observed.Values[first:][:cells]}
		s.slices = append(s.slices, problem{slice, s.truth[first:][:cells], map[int]*model.Start{}})
	}
	return s, nil
}

// method returns its figure for a sample.
type method func(ctx context.Context, s *sample) (float64, error)

// tune runs a job as ptd does, on one core. Only the run's result and model outlive it.
func tune(ctx context.Context, a array.Array, keys string) (*fitted.Stored, error) {
	folder, err := os.MkdirTemp("", "ptd-accuracy")
	if err != nil {
		return nil, err
	}
	defer func() { _ = os.RemoveAll(folder) }()
	sp, err := spec.Parse("the study", []byte("data: y.npy\nout: run\n"+keys))
	if err != nil {
		return nil, err
	}
	sp.Anchor(folder)
	writeData := func(w io.Writer) error { return array.WriteNPY(w, a) }
	if err := store.Write(ctx, store.Files{}, filepath.Join(folder, "y.npy"), writeData); err != nil {
		return nil, err
	}
	steps := job.NewSteps(store.Files{}, job.Limits{})
	defer steps.Close()
	local := job.Local{Steps: steps, Cores: 1, Report: func(job.Progress, int) {}}
	if _, err := local.Run(ctx, spec.Tune, sp); err != nil {
		return nil, err
	}
	return fitted.Open(ctx, store.Files{}, sp.Out)
}

func (s *sample) array() array.Array {
	return array.Array{Shape: s.observed.Shape(), Values: s.observed.Values}
}

func modes(penalties ...string) string {
	keys := "modes:\n"
	for m, name := range penalties {
		keys += fmt.Sprintf("  %d: {penalty: %s}\n", m+1, name)
	}
	return keys
}

// tuneAtRank runs a job with the true rank and the given keys.
func (s *sample) tuneAtRank(ctx context.Context, a array.Array, keys string) (*fitted.Stored, error) {
	return tune(ctx, a, fmt.Sprintf("rank: %d\nseed: %d\n%s", s.rank, s.seed, keys))
}

// tuned is the distance from the truth of a job with the true rank and the given keys.
func tuned(keys string) method {
	return func(ctx context.Context, s *sample) (float64, error) {
		run, err := s.tuneAtRank(ctx, s.array(), keys)
		if err != nil {
			return 0, err
		}
		predicted, err := run.Predict()
		if err != nil {
			return 0, err
		}
		return floats.Distance(predicted.Values, s.truth, 2), nil
	}
}

// byDeflation fits one unpenalized component at a time to what the earlier ones left.
func byDeflation(ctx context.Context, s *sample) (float64, error) {
	residual := &tensor.Dense{Modes: s.observed.Modes, Values: slices.Clone(s.observed.Values)}
	for range s.rank {
		unpenalized := solver.Uniform(1, make([]solver.Term, len(residual.Modes))...)
		fit, err := solver.Fit(ctx, residual, unpenalized, &solver.Settings{Seed: uint64(s.seed)})
		if err != nil {
			return 0, err
		}
		component, err := fit.Model.Tensor()
		if err != nil {
			return 0, err
		}
		floats.Sub(residual.Values, component.Values)
	}
	return floats.Distance(floats.SubTo(residual.Values, s.observed.Values, residual.Values), s.truth, 2), nil
}

// findsTheRank is 1 if a job with nothing given names the true rank in some field, and otherwise 0.
func findsTheRank(field func(*fitted.Stored) int) method {
	return func(ctx context.Context, s *sample) (_ float64, err error) {
		if s.automatic == nil {
			s.automatic, err = tune(ctx, s.array(), fmt.Sprint("seed: ", s.seed))
		}
		if err != nil || field(s.automatic) != s.rank {
			return 0, err
		}
		return 1, nil
	}
}
