package penalty

import (
	"encoding/binary"
	"errors"
	"math"
)

// Warm remembers a solution's structure, to speed up a later call on similar
// input. It changes the result by rounding only. The zero value is a cold start.
type Warm struct {
	knots       []signedRow
	dual        []float64
	lambda      float64   // that met a bound
	multipliers []float64 // that made it orthogonal
}

// signedRow is a knot's row, counted from 1, times its sign.
type signedRow int32

func (k knot) signedRow() signedRow { return signedRow(k.at+1) * signedRow(k.sign) }

func (s signedRow) knot() knot {
	return knot{at: int(max(s, -s)) - 1, sign: math.Copysign(1, float64(s))}
}

// CopyFrom makes w an independent copy of other.
func (w *Warm) CopyFrom(other *Warm) {
	w.knots = append(w.knots[:0], other.knots...)
	w.dual = append(w.dual[:0], other.dual...)
	w.lambda = other.lambda
	w.multipliers = append(w.multipliers[:0], other.multipliers...)
}

// storedWarm begins a stored Warm. After it come the knots, the dual and the multipliers.
type storedWarm struct {
	Knots, Dual, Multipliers uint32
	Lambda                   float64
}

// MarshalBinary implements [encoding.BinaryMarshaler]. A cold start takes no bytes.
func (w *Warm) MarshalBinary() (data []byte, err error) {
	header := storedWarm{uint32(len(w.knots)), uint32(len(w.dual)), uint32(len(w.multipliers)), w.lambda}
	if header == (storedWarm{}) {
		return nil, nil
	}
	for _, part := range []any{header, w.knots, w.dual, w.multipliers} {
		data, err = binary.Append(data, binary.LittleEndian, part)
		if err != nil {
			return nil, err
		}
	}
	return data, nil
}

// UnmarshalBinary implements [encoding.BinaryUnmarshaler].
func (w *Warm) UnmarshalBinary(data []byte) error {
	*w = Warm{}
	if len(data) == 0 {
		return nil
	}
	damaged := errors.New("penalty: the stored warm start is damaged")
	var header storedWarm
	size, err := binary.Decode(data, binary.LittleEndian, &header)
	expected := 4*int64(header.Knots) + 8*int64(header.Dual) + 8*int64(header.Multipliers)
	if err != nil || int64(len(data)-size) != expected {
		return damaged
	}
	read := Warm{lambda: header.Lambda}
	read.knots = make([]signedRow, header.Knots)
	read.dual = make([]float64, header.Dual)
	read.multipliers = make([]float64, header.Multipliers)
	for _, part := range []any{read.knots, read.dual, read.multipliers} {
		data = data[size:]
		size, err = binary.Decode(data, binary.LittleEndian, part)
		if err != nil {
			return damaged
		}
	}
	last := -1
	for _, signed := range read.knots {
		if signed.knot().at <= last {
			return damaged
		}
		last = signed.knot().at
	}
	*w = read
	return nil
}
