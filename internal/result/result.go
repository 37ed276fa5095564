// Package result defines the files that a run publishes, and reads them back.
package result

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"github.com/ptd/ptd/internal/array"
	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/internal/fill"
	"github.com/ptd/ptd/internal/format"
	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/internal/model/families"
	"github.com/ptd/ptd/internal/residual"
	"github.com/ptd/ptd/internal/store"
	"github.com/ptd/ptd/solver/tensor"
)

// Format is the version of result.json, and of the files that it lists.
const Format = 1

// The files under a run's out.
const (
	File        = "result.json"
	ModelFile   = "model.npz"
	FactorsFile = "factors.csv"
	ScoresFile  = "scores.csv"
	ReportFile  = "report.html"
	// FilledFile is written only by a job that imputes.
	FilledFile = "filled.npz"
)

// Vouched lists the files without which a result is not whole. The report is not one, since it can be made again.
var Vouched = []string{ModelFile, FactorsFile, ScoresFile}

// Outputs lists the files that every run writes beside result.json.
var Outputs = []string{ModelFile, FactorsFile, ScoresFile, ReportFile}

// Result is result.json. docs/results.md explains the fields.
type Result struct {
	Format            int                `json:"format"`
	Model             string             `json:"model"`
	Shape             []int              `json:"shape"`
	Rank              int                `json:"rank"`
	Ranks             []int              `json:"ranks,omitempty"`
	Weights           []float64          `json:"weights"`
	Selected          model.Setting      `json:"selected"`
	CV                *CV                `json:"cv"`
	Baselines         *Baselines         `json:"baselines,omitempty"`
	Diagnostics       *model.Diagnostics `json:"diagnostics,omitempty"`
	Search            string             `json:"search,omitempty"`
	Iteration         string             `json:"iteration,omitempty"`
	Ridge             float64            `json:"ridge"`
	ByRank            []Rank             `json:"by_rank,omitempty"`
	ScreeRank         *int               `json:"scree_rank"`
	StableRank        *int               `json:"stable_rank"`
	PredictiveRank    *int               `json:"predictive_rank,omitempty"`
	Bootstrap         *Bootstrap         `json:"bootstrap,omitempty"`
	VarianceExplained float64            `json:"variance_explained"`
	Facts             map[string]float64 `json:"facts,omitempty"`
	Impute            *fill.Summary      `json:"impute,omitempty"`
	Residuals         *residual.Summary  `json:"residuals,omitempty"`
	Converged         bool               `json:"converged"`
	Sweeps            int                `json:"sweeps"`
	Warnings          []string           `json:"warnings"`
	Observed          int                `json:"observed"`
	Command           string             `json:"command"`
	Job               string             `json:"job"`
	Sweep             string             `json:"sweep,omitempty"`
	Version           string             `json:"version"`
	// Spec stays raw, so that a result outlives any change to the parser.
	Spec json.RawMessage `json:"spec"`
	// Inputs and Outputs give the SHA-256 of each location and file.
	Inputs  map[string]string `json:"inputs"`
	Outputs map[string]string `json:"outputs"`
	// InputStamps has each S3 input's ETag, size and time, by which a later sweep knows it to be unchanged.
	InputStamps map[string]string `json:"input_stamps,omitempty"`
	Modes       []tensor.Mode     `json:"modes"`
	Source      Source            `json:"source,omitzero"`
}

// Bootstrap says how the bands were made.
type Bootstrap struct {
	// Replicates counts those that were fitted, and Failed those that could not be.
	Replicates int     `json:"replicates"`
	Failed     int     `json:"failed,omitempty"`
	Level      float64 `json:"level"`
	// Blocks has, for each mode, the number of neighbouring slices whose residuals were kept together.
	Blocks []int `json:"blocks"`
}

// Source is what predict and project must know of the data, which they do not read again.
type Source struct {
	format.Settled
	// EmptySlices lists the slices with no data, by their mode. Both are counted from 1.
	EmptySlices map[int][]int `json:"empty_slices,omitempty"`
	// Range has the least and the greatest value as they were read. Older results lack it.
	Range []float64 `json:"range,omitempty"`
	// Nonnegative says that no value was below 0, as with counts.
	Nonnegative         bool `json:"nonnegative,omitempty"`
	ResponseNonnegative bool `json:"response_nonnegative,omitempty"`
}

// ErrForeign marks a result.json that this release cannot read as one of its own.
var ErrForeign = errors.New("is not a result that this release of ptd can read")

// Read returns the result under out. Its error wraps store.ErrNotFound if there is none.
func Read(ctx context.Context, s store.Store, out string) (*Result, error) {
	location := store.Join(out, File)
	document, err := store.Read(ctx, s, location)
	if err != nil {
		return nil, err
	}
	var r Result
	err = json.Unmarshal(document, &r)
	if r.Format > Format || r.Model != "" && families.Named(r.Model) == nil {
		return nil, fault.Inputf("%s %w: it is a %s model in format %d, so upgrade ptd",
			location, ErrForeign, r.Model, r.Format)
	}
	if err == nil {
		err = r.check()
	}
	if err != nil {
		return nil, fault.Inputf("%s %w: %w; undo any edit, or run the job again with --force", location, ErrForeign, err)
	}
	return &r, nil
}

// Traits are those of the result's model.
func (r *Result) Traits() model.Traits { return families.Named(r.Model).Traits() }

// Explains reports whether the model has a value at every cell, and so a share of the sum of squares.
func (r *Result) Explains() bool {
	_, has := families.Named(r.Model).(model.Reconstruction)
	return has
}

// Has reports whether a mode has a factor, or a precision, under a row of Selected.
func (r *Result) Has(row, mode int) bool { return r.Ranks == nil || row < r.Ranks[mode] }

// Matches reports whether a model has the factors that the result speaks of.
func (r *Result) Matches(display *model.Display) bool {
	for m := 0; display.Factors && m < len(r.Modes); m++ {
		if have := len(display.Columns[m]); r.Ranks != nil && have != r.Ranks[m] || r.Ranks == nil && have != r.Rank {
			return false
		}
	}
	return true
}

// VouchedFiles is Vouched, with the filled data if the result has it.
func (r *Result) VouchedFiles() []string {
	if r.Outputs[FilledFile] == "" {
		return Vouched
	}
	return append(slices.Clone(Vouched), FilledFile)
}

// Intact reports whether every file that the result lists is there, unchanged.
func (r *Result) Intact(ctx context.Context, s store.Store, out string) (bool, error) {
	for _, name := range r.VouchedFiles() {
		digest, err := store.Digest(ctx, s, store.Join(out, name))
		if err != nil && !errors.Is(err, store.ErrNotFound) {
			return false, err
		}
		if digest != r.Outputs[name] {
			return false, nil
		}
	}
	return true, nil
}

// Arrays returns the contents of the result's model.npz.
func (r *Result) Arrays(ctx context.Context, s store.Store, out string) (model.Arrays, error) {
	location := store.Join(out, ModelFile)
	contents, err := store.Read(ctx, s, location)
	if err != nil {
		return nil, err
	}
	if store.DigestOf(contents) != r.Outputs[ModelFile] {
		return nil, fault.Inputf("%s is not the file that %s lists: it was changed, "+
			"or another job is replacing it; run the job again", location, File)
	}
	arrays, err := array.ReadNPZ(bytes.NewReader(contents))
	if err != nil {
		return nil, fmt.Errorf("reading the model in %s: %w", location, err)
	}
	return arrays, nil
}
