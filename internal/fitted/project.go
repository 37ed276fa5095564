package fitted

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/ptd/ptd/internal/dataset"
	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/internal/format"
	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/internal/spec"
	"github.com/ptd/ptd/solver"
	"github.com/ptd/ptd/solver/tensor"
)

// Projected is new slices of one mode, scored against a stored model.
type Projected struct {
	*model.Projection
	// Modes are the new data's, and Mode the index of the one projected.
	Modes    []tensor.Mode
	Mode     int
	Warnings []string
}

// Project reads new slices of the named mode as the run read its data, and scores them.
func (r *Stored) Project(ctx context.Context, fresh Fresh, modeName string) (*Projected, error) {
	family, err := r.reconstruction()
	if err != nil {
		return nil, err
	}
	found, err := spec.FindModes("--mode", []string{modeName}, dataset.ModeNames(r.Modes))
	if err != nil {
		return nil, err
	}
	m := found[0]
	if r.Rank == 0 {
		return nil, fault.Inputf("%s found no structure, so it has no components to score slices on", r.Out)
	}
	settings, err := r.modeSettings()
	if err != nil {
		return nil, err
	}
	read, err := r.readNewSlices(ctx, fresh, m)
	if err != nil {
		return nil, err
	}
	projection, err := family.Project(r.Arrays, r.Shape, read.Dense, m, settings[m].Nonnegative)
	if err != nil {
		return nil, err
	}
	p := &Projected{Projection: projection, Modes: read.Modes, Mode: m, Warnings: append([]string{}, read.Warnings...)}
	if r.spec.Mask != "" && fresh.Mask == "" {
		p.Warnings = append(p.Warnings, "The run had a mask, and the new data was read without one, so its scores and "+
			"residuals count the cells that the run left out. Give --mask an array of the new data's shape.")
	}
	p.addWarnings(read, settings[m])
	return p, nil
}

// readNewSlices returns those of a mode, laid out and preprocessed as the run's data was.
func (r *Stored) readNewSlices(ctx context.Context, fresh Fresh, mode int) (*format.Data, error) {
	scaling, err := r.scaling()
	if err != nil {
		return nil, err
	}
	center, scale, err := dataset.ScalingModes(r.spec, r.Modes)
	if err != nil {
		return nil, err
	}
	read, err := r.readFresh(ctx, fresh, mode)
	if err != nil {
		return nil, err
	}
	if err := r.conform(read.Dense, mode); err != nil {
		return nil, fresh.blame(err)
	}
	if fresh.Mask != "" { // its slices are in the model's order, as those of the run's own mask were
		if err := dataset.ApplyMask(ctx, r.store, fresh.Mask, read); err != nil {
			return nil, err
		}
	}
	if err := scaling.ApplyToNew(read.Dense, mode, center, scale); err != nil {
		return nil, fresh.blame(err)
	}
	if err := solver.Check(read.Dense); err != nil {
		return nil, fresh.blame(err)
	}
	return read, nil
}

func (p *Projected) addWarnings(read *format.Data, setting spec.Mode) {
	warn := func(format string, args ...any) { p.Warnings = append(p.Warnings, fmt.Sprintf(format, args...)) }
	mode := p.Modes[p.Mode]
	if p.Mode < len(read.Removed) && read.Removed[p.Mode] != nil {
		warn("The run's table.keep or table.drop, by another column, leaves out every row of %s. "+
			"To score those, change that column in the new file.", fault.SomeOf(read.Removed[p.Mode]))
	}
	if setting.Orthogonal {
		warn("Scores are plain least squares, so they do not keep mode %s orthogonal, "+
			"and the run's own slices would not get its factors back.", mode.Name)
	}
	if first := slices.IndexFunc(p.Residuals, math.IsNaN); first >= 0 {
		warn("Some slices, first %s, have too few observed cells to tell the components apart. Their scores are gaps.",
			mode.Label(first))
	}
}
