package dataset

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/ptd/ptd/internal/array"
	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/internal/format"
	"github.com/ptd/ptd/internal/format/labels"
	"github.com/ptd/ptd/internal/result"
	"github.com/ptd/ptd/internal/spec"
	"github.com/ptd/ptd/internal/store"
	"github.com/ptd/ptd/solver/tensor"
)

// A job's identity is its spec and its files' bytes. When a reader is corrected, the same job may so stand for other
// data than a stored run was fitted to. This file finds that out.

// ErrReadDifferently matches the error for a stored run whose data is now read in another way.
var ErrReadDifferently = errors.New("the data is no longer read as it was for the stored run")

const fitAgain = "run its job again with --force, to fit it afresh"

// Reading is what a stored run recorded of its data.
type Reading struct {
	// Reader is a format.Version.
	Reader   int
	Modes    []tensor.Mode
	Observed int
}

// ReadingOf returns a finished run's.
func ReadingOf(r *result.Result) Reading { return Reading{r.Source.Reader, r.Modes, r.Observed} }

// Reading returns that of a run that is under way.
func (d *Description) Reading() Reading { return Reading{d.Source.Reader, d.Modes, d.Observed} }

// Current reports whether today's reader made it, so that it needs no check.
func (r Reading) Current() bool { return r.Reader >= format.Version }

// CheckReading reads the inputs of a stored run again, unless its reading is current, and refuses any difference.
// Data that is too large to read here passes.
func (in *Inputs) CheckReading(stored Reading) error {
	if stored.Current() {
		return nil
	}
	read, err := in.readCompact()
	if err == nil && in.spec.ResponseLabel != "" {
		err = read.Densify()
	}
	if err == nil {
		_, err = in.Response(read)
	}
	switch {
	case errors.Is(err, array.ErrTooLarge):
		return nil
	case err != nil:
		return stored.Explain(err)
	}
	return stored.Check(read.Tensor())
}

// Explain words an error from reading a stored run's data again.
func (r Reading) Explain(err error) error {
	if r.Current() || !fault.IsInput(err) || errors.Is(err, array.ErrTooLarge) {
		return err
	}
	return fault.Inputf("%w, and may have been misread. It is now refused: %w. Once that is settled, %s",
		ErrReadDifferently, err, fitAgain)
}

// Check refuses the run's data, read again and less any response, unless it has the same labels, order and gaps.
func (r Reading) Check(t tensor.Tensor) error {
	if difference := r.difference(t); difference != "" {
		return fault.Inputf("%w: %s; %s", ErrReadDifferently, difference, fitAgain)
	}
	return nil
}

func (r Reading) difference(t tensor.Tensor) string {
	if shape := tensor.Shape(r.Modes); !slices.Equal(t.Shape(), shape) {
		return fmt.Sprintf("it is %s, and was %s", tensor.FormatShape(t.Shape()), tensor.FormatShape(shape))
	}
	for m, mode := range t.Axes() {
		if difference := labelDifference(mode, r.Modes[m]); difference != "" {
			return difference
		}
	}
	if observed := sum(t.Observed()[0]); observed != r.Observed {
		return fmt.Sprintf("it has %d observed cells, and had %d", observed, r.Observed)
	}
	return ""
}

// labelDifference takes modes of one size.
func labelDifference(now, before tensor.Mode) string {
	for i := range min(len(now.Labels), len(before.Labels)) {
		if now.Labels[i] != before.Labels[i] && labels.Loose(now.Labels[i]) != labels.Loose(before.Labels[i]) {
			return fmt.Sprintf("the labels of mode %s or their order differ, first at slice %d, which is %q and was %q",
				before.Name, i+1, now.Labels[i], before.Labels[i])
		}
	}
	return ""
}

// CheckRun refuses a finished run that is to score new data, if its own was misread. It reads that again if it is
// still in its place. If not, it judges by the new data's modes, but for those that are free to have other labels.
func CheckRun(
	ctx context.Context, s store.Store, sp *spec.Spec, r *result.Result, fresh *format.Data, free ...int,
) error {
	stored := ReadingOf(r)
	if stored.Current() {
		return nil
	}
	own := *sp
	if in, err := FetchInputs(ctx, s, &own); err == nil {
		defer in.Close()
		if maps.Equal(in.Digests(), r.Inputs) {
			return in.CheckReading(stored)
		}
	}
	settings, err := sp.ModesOf(ModeNames(r.Modes))
	if err != nil || len(fresh.Modes) != len(r.Modes) {
		return err
	}
	for m, mode := range fresh.Modes {
		if settings[m].Labels != nil || mode.Labels == nil || r.Modes[m].Labels == nil {
			continue
		}
		shared := sharedLabels(mode, r.Modes[m])
		sortedOtherwise := sp.Table != nil && mode.Size == shared && r.Modes[m].Size == shared
		if !sortedOtherwise && (shared > 0 || slices.Contains(free, m)) {
			continue
		}
		if difference := labelDifference(mode, r.Modes[m]); difference != "" {
			return fault.Inputf("in the new data, %s in the stored run. If the two are written alike, then %w; %s",
				difference, ErrReadDifferently, fitAgain)
		}
	}
	return nil
}

func sharedLabels(a, b tensor.Mode) (count int) {
	finder := labels.NewFinder(b, nil)
	for _, label := range a.Labels {
		if _, found := finder.Named(label); found {
			count++
		}
	}
	return count
}
