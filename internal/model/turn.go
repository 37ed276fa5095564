package model

import (
	"bytes"
	"encoding/gob"
	"math"
)

// Turn bounds the work of one call to a [Fitter], so that no task runs long. The zero value has no bound.
type Turn struct {
	// Sweeps is about how many the call may take, summed over its fits.
	Sweeps int
	// Resume is the state of the [Paused] that the same call last returned.
	Resume []byte
}

// Paused is the error of a call whose turn ran out. The same call goes on from its state.
type Paused struct{ State []byte }

func (*Paused) Error() string { return "the fit was paused" }

// Allowance returns the turn's sweeps, for the call to count down.
func (t Turn) Allowance() int {
	if t.Sweeps == 0 {
		return math.MaxInt
	}
	return t.Sweeps
}

// Pause returns the error that carries a call's progress.
func Pause(progress any) error {
	var state bytes.Buffer
	if err := gob.NewEncoder(&state).Encode(progress); err != nil {
		return err
	}
	return &Paused{State: state.Bytes()}
}

// Restore undoes Pause. In a call's first turn it leaves progress as it is.
func (t Turn) Restore(progress any) error {
	if t.Resume == nil {
		return nil
	}
	return gob.NewDecoder(bytes.NewReader(t.Resume)).Decode(progress)
}
