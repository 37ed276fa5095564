package solver

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"slices"

	"github.com/ptd/ptd/solver/penalty"
	"github.com/ptd/ptd/solver/tensor"
)

// storedVersion begins a stored run. Raise it when the layout or the meaning of a field changes.
const storedVersion = 1

var errStored = errors.New("solver: the stored fit is damaged, or belongs to another candidate or version")

// storedRun begins the bytes of a run. After it come the shape, the failure's text, the models that it has,
// each factor's state, descent's final weights, each factor's warm start, and last a checksum.
type storedRun struct {
	Version, Status                       uint8
	Descent, Extrapolated, HasBeforeLast  bool
	Sweeps, Shortcuts, Streak, TextLength uint32
	Ridge, LastStep, LastCancellation     float64
	Objective                             float64
}

// storedFactor is a FactorState, less what the candidate says.
type storedFactor struct {
	Lambda, Cost   float64
	Choice         uint32
	Removed, Unmet bool
}

// MarshalBinary returns all of the run but its candidate. [RestoreRun] reads it.
func (r *Run) MarshalBinary() ([]byte, error) {
	t := r.track
	if t == nil {
		if err := r.checkStart(); err != nil {
			return nil, err
		}
		t = &track{kept: r.start}
	}
	var w writer
	text := ""
	if t.err != nil {
		text = t.err.Error()
	}
	header := storedRun{
		Version:          storedVersion,
		Status:           uint8(t.status),
		Descent:          t.descent != nil,
		Extrapolated:     t.status == running && t.momentum.streak > 0,
		HasBeforeLast:    t.beforeLast != nil,
		Sweeps:           uint32(t.sweeps),
		Shortcuts:        uint32(t.shortcuts),
		Streak:           uint32(t.momentum.streak),
		TextLength:       uint32(len(text)),
		Ridge:            r.ridge,
		LastStep:         t.momentum.lastStep,
		LastCancellation: t.momentum.lastCancellation,
	}
	if header.Descent {
		header.Objective = t.descent.keptObjective
	}
	w.write(header)
	for _, size := range t.kept.Shape() {
		w.write(uint32(size))
	}
	w.write([]byte(text))
	w.writeModel(t.kept)
	if header.Extrapolated {
		w.writeModel(t.model)
	}
	if header.HasBeforeLast {
		w.writeModel(t.beforeLast)
	}
	for _, s := range slices.Concat(t.factors...) {
		w.write(storedFactor{s.Term.Lambda, s.Cost, uint32(s.choice), s.Removed, s.Unmet})
	}
	if header.Descent {
		w.write(t.descent.finalWeights)
	}
	for _, warm := range slices.Concat(t.warm...) {
		w.writePart(warm.MarshalBinary())
	}
	w.write(checksum(w.bytes, r.candidate))
	return w.bytes, w.err
}

// RestoreRun returns the run that [Run.MarshalBinary] stored, which must have had this candidate.
// It goes on to the same numbers as the original would.
func RestoreRun(data []byte, candidate Candidate) (*Run, error) {
	r, err := checkedReader(data, candidate)
	if err != nil {
		return nil, err
	}
	var header storedRun
	r.read(&header)
	shape := r.readShape(len(candidate[0]), len(candidate))
	if r.err != nil || header.Version != storedVersion || header.Status > uint8(failed) {
		return nil, errStored
	}
	if err := candidate.check(shape); err != nil {
		return nil, err
	}
	text := string(r.next(header.TextLength))
	run := NewRun(r.readModel(shape, len(candidate)), candidate, header.Ridge)
	if header.Sweeps > 0 || status(header.Status) != running {
		run.track = r.readTrack(header, run.start, candidate)
		run.start = nil
		if run.track.status == failed {
			run.track.err = errors.New(text)
		}
	}
	if r.err != nil || len(r.rest) > 0 {
		return nil, errStored
	}
	return run, nil
}

func (r *reader) readTrack(header storedRun, kept *Model, candidate Candidate) *track {
	shape, rank := kept.Shape(), kept.Rank()
	t := &track{
		ridge:     header.Ridge,
		status:    status(header.Status),
		sweeps:    int(header.Sweeps),
		shortcuts: int(header.Shortcuts),
		kept:      kept,
		factors:   newTable[FactorState](rank, len(shape)),
		momentum:  momentum{int(header.Streak), header.LastStep, header.LastCancellation},
	}
	if header.Extrapolated {
		t.model = r.readModel(shape, rank)
		t.extrapolated = t.model.clone()
	}
	if header.HasBeforeLast {
		t.beforeLast = r.readModel(shape, rank)
	}
	for component, terms := range candidate {
		for m, term := range terms {
			t.factors[component][m] = r.readFactor(term)
		}
	}
	if header.Descent {
		t.descent = newDescent(t.factors)
		t.descent.keptObjective = header.Objective
		r.read(t.descent.finalWeights)
	}
	if t.status == running {
		t.warm = newTable[penalty.Warm](len(shape), rank)
	}
	for _, warm := range t.warm {
		for i := range warm {
			r.err = errors.Join(r.err, warm[i].UnmarshalBinary(r.readPart()))
		}
	}
	return t
}

func (r *reader) readFactor(asked Term) FactorState {
	var s storedFactor
	r.read(&s)
	state := FactorState{Term: asked, Cost: s.Cost, Removed: s.Removed, Unmet: s.Unmet, updated: true}
	if asked.Menu != nil && int(s.Choice) < len(asked.Menu.Terms) {
		state.choice = int(s.Choice)
		state.Term = asked.Menu.Terms[s.Choice]
		state.Term.Orthogonal = asked.Orthogonal
	}
	state.Term.Lambda = s.Lambda
	return state
}

// MarshalBinary returns all of the start but its candidate. [RestoreMultiStart] reads it.
func (s *MultiStart) MarshalBinary() ([]byte, error) {
	var w writer
	w.write(s.unconstrained)
	for _, run := range s.runs {
		w.writePart(run.MarshalBinary())
	}
	w.write(checksum(w.bytes, s.constraints))
	return w.bytes, w.err
}

// RestoreMultiStart returns the start that [MultiStart.MarshalBinary] stored,
// whose candidate must have had this one's rank and constraints.
func RestoreMultiStart(data []byte, candidate Candidate) (*MultiStart, error) {
	s := NewMultiStart(candidate)
	r, err := checkedReader(data, s.constraints)
	if err != nil {
		return nil, err
	}
	r.read(&s.unconstrained)
	for r.err == nil && len(r.rest) > 0 {
		run, err := RestoreRun(r.readPart(), s.candidate())
		if err != nil {
			return nil, err
		}
		s.runs = append(s.runs, run)
	}
	if r.err != nil {
		return nil, errStored
	}
	return s, nil
}

// checksum covers the candidate too, so that a run is not restored with another.
func checksum(data []byte, candidate Candidate) uint32 {
	var terms []byte
	for _, term := range slices.Concat(candidate...) {
		options := []Term{term}
		if term.Menu != nil {
			options = term.Menu.Terms
		}
		for _, o := range options {
			terms = fmt.Appendf(terms, "%s %b %b %t %t,", o.penalty(), o.Lambda, o.Bound, o.nonnegative(), term.Orthogonal)
		}
	}
	return crc32.Update(crc32.ChecksumIEEE(data), crc32.IEEETable, terms)
}

// writer appends values in little-endian order, and remembers any error.
type writer struct {
	bytes []byte
	err   error
}

func (w *writer) write(value any) {
	if w.err == nil {
		w.bytes, w.err = binary.Append(w.bytes, binary.LittleEndian, value)
	}
}

// writePart writes what a MarshalBinary returned, after its length.
func (w *writer) writePart(part []byte, err error) {
	w.err = errors.Join(w.err, err)
	w.write(uint32(len(part)))
	w.write(part)
}

func (w *writer) writeModel(model *Model) {
	w.write(model.Weights)
	for _, u := range slices.Concat(model.Factors...) {
		w.write(u)
	}
}

// reader reads what a writer wrote. After an error it reads nothing more.
type reader struct {
	rest []byte
	err  error
}

// checkedReader returns a reader of all the data but its checksum, which must be right.
func checkedReader(data []byte, candidate Candidate) (*reader, error) {
	end := len(data) - crc32.Size
	if end < 0 || len(candidate) == 0 || binary.LittleEndian.Uint32(data[end:]) != checksum(data[:end], candidate) {
		return nil, errStored
	}
	return &reader{rest: data[:end]}, nil
}

func (r *reader) read(value any) {
	if r.err != nil {
		return
	}
	size, err := binary.Decode(r.rest, binary.LittleEndian, value)
	r.rest = r.rest[size:]
	r.err = err
}

func (r *reader) next(size uint32) []byte {
	if r.err != nil || uint64(size) > uint64(len(r.rest)) {
		r.err = errStored
		return nil
	}
	part := r.rest[:size]
	r.rest = r.rest[size:]
	return part
}

func (r *reader) readPart() []byte {
	var size uint32
	r.read(&size)
	return r.next(size)
}

// readShape refuses a shape whose factors could not be in the rest of the data.
func (r *reader) readShape(modes, rank int) (shape []int) {
	for range modes {
		var size uint32
		r.read(&size)
		if uint64(size)*uint64(rank)*8 > uint64(len(r.rest)) {
			r.err = errStored
		}
		shape = append(shape, int(size))
	}
	if _, err := tensor.Cells(shape); err != nil {
		r.err = err
	}
	return shape
}

func (r *reader) readModel(shape []int, rank int) *Model {
	model := newModel(shape, rank)
	r.read(model.Weights)
	for _, u := range slices.Concat(model.Factors...) {
		r.read(u)
	}
	return model
}
