package job

import (
	"fmt"
	"slices"

	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/internal/preprocess"
	"github.com/ptd/ptd/internal/search"
	"github.com/ptd/ptd/internal/spec"
	"github.com/ptd/ptd/solver"
	"github.com/ptd/ptd/solver/tensor"
)

// resolve reads the inputs, checks the spec against them, and puts both in canonical form.
func resolve(command spec.Command, in *Inputs) (*snapshot, error) {
	sp := in.spec
	t, err := in.Tensor()
	if err != nil {
		return nil, err
	}
	snap := &snapshot{data: t, manifest: manifest{
		Format: snapshotFormat, Command: command, Spec: sp, Inputs: in.digests(), Modes: t.Modes,
		Search: search.Config{Strategy: search.Single, Ranks: sp.Rank, Rungs: sp.Grid, Batch: sp.Batch},
	}}
	if err := snap.resolveModes(); err != nil {
		return nil, err
	}
	if command == spec.Tune {
		snap.Search.Strategy = search.Grid
		if err := snap.resolveFolds(in); err != nil {
			return nil, err
		}
	}
	if err := snap.Search.Check(); err != nil {
		return nil, err
	}
	if err := snap.preprocess(in); err != nil {
		return nil, err
	}
	return snap, in.checkUnchanged()
}

func (m *manifest) modeNames() (names []string) {
	for _, mode := range m.Modes {
		names = append(names, mode.Name)
	}
	return names
}

func (snap *snapshot) resolveModes() error {
	settings, err := snap.Spec.ModesOf(snap.modeNames())
	if err != nil {
		return err
	}
	for m, counts := range snap.data.Observed() {
		mode := snap.Modes[m]
		tried := search.Mode{Name: mode.Name, Size: mode.Size, Penalties: settings[m].Penalty, Lambdas: settings[m].Lambda}
		snap.Observed = 0
		for _, count := range counts {
			snap.Observed += count
			tried.Observed += min(count, 1)
		}
		switch {
		case tried.Penalties == nil && snap.Command == spec.Fit:
			tried.Penalties = []string{model.None}
		case tried.Penalties == nil:
			return fault.Inputf("mode %s has no penalty; name one for each of the %d modes (--penalty, or modes in the spec), if only none", mode.Name, len(snap.Modes))
		}
		if !mode.Ordered && slices.ContainsFunc(tried.Penalties, func(name string) bool { return model.Degree(name) >= 0 }) {
			snap.Warnings = append(snap.Warnings, fmt.Sprintf("Mode %s has text labels, and is smoothed in the order %s, …, %s. If they are dates, write them as 2024-03-31.",
				mode.Name, mode.Label(0), mode.Label(mode.Size-1)))
		}
		snap.Search.Modes = append(snap.Search.Modes, tried)
	}
	return nil
}

func (snap *snapshot) resolveFolds(in *Inputs) (err error) {
	cure := "use fewer folds, a larger holdout or another seed"
	if snap.Spec.FoldFile != "" {
		cure = "number the folds in fold_file from 1 with none left out, and give each some observed cells"
		if snap.givenFolds, err = in.givenFolds(snap.data); err != nil {
			return err
		}
	}
	folds, err := snap.folds(snap.givenFolds)
	if err != nil {
		return err
	}
	if snap.Observed < folds.Count() {
		return fault.Inputf("there are fewer observed cells (%d) than folds (%d); use fewer folds, or fit, which needs none", snap.Observed, folds.Count())
	}
	snap.Search.HeldOut = tensor.FoldSizes(snap.data, folds)[1:]
	for fold, size := range snap.Search.HeldOut {
		if size == 0 || size == snap.Observed {
			return fault.Inputf("fold %d holds out %d of the %d observed cells, and needs some both to score and to train on; %s", fold+1, size, snap.Observed, cure)
		}
	}
	return nil
}

func (snap *snapshot) preprocess(in *Inputs) error {
	center, err := spec.FindModes("center", snap.Spec.Center, snap.modeNames())
	if err != nil {
		return err
	}
	scale, err := spec.FindModes("scale", snap.Spec.Scale, snap.modeNames())
	if err != nil {
		return err
	}
	if snap.Scaling, err = preprocess.Apply(snap.data, snap.Spec.Transform, center, scale); err != nil {
		return in.blame(err)
	}
	return in.blame(solver.Check(snap.data))
}
