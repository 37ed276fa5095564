package array

import (
	"encoding/binary"
	"fmt"
	"io"
	"math"

	"github.com/ptd/ptd/solver/tensor"
)

// Element is one of the number types that array files store.
type Element struct {
	// Width is in bytes, and 0 for a type that is not known.
	Width  int
	Decode func([]byte) float64
}

// ElementOf returns a type by NumPy's name for it, such as f8.
func ElementOf(kind string, order binary.ByteOrder) Element {
	switch kind {
	case "b1":
		return Element{1, func(b []byte) float64 { return float64(min(b[0], 1)) }}
	case "u1":
		return Element{1, func(b []byte) float64 { return float64(b[0]) }}
	case "u2":
		return Element{2, func(b []byte) float64 { return float64(order.Uint16(b)) }}
	case "u4":
		return Element{4, func(b []byte) float64 { return float64(order.Uint32(b)) }}
	case "u8":
		return Element{8, func(b []byte) float64 { return float64(order.Uint64(b)) }}
	case "i1":
		return Element{1, func(b []byte) float64 { return float64(int8(b[0])) }}
	case "i2":
		return Element{2, func(b []byte) float64 { return float64(int16(order.Uint16(b))) }}
	case "i4":
		return Element{4, func(b []byte) float64 { return float64(int32(order.Uint32(b))) }}
	case "i8":
		return Element{8, func(b []byte) float64 { return float64(int64(order.Uint64(b))) }}
	case "f2":
		return Element{2, func(b []byte) float64 { return HalfFloat(order.Uint16(b)) }}
	case "f4":
		return Element{4, func(b []byte) float64 { return float64(math.Float32frombits(order.Uint32(b))) }}
	case "f8":
		if order == binary.LittleEndian { // the usual case, without a call through the interface
			return Element{8, func(b []byte) float64 { return math.Float64frombits(binary.LittleEndian.Uint64(b)) }}
		}
		return Element{8, func(b []byte) float64 { return math.Float64frombits(order.Uint64(b)) }}
	}
	return Element{}
}

// HalfFloat decodes IEEE 754's binary16: a sign, 5 bits of exponent and 10 of fraction.
func HalfFloat(bits uint16) float64 {
	sign := 1 - 2*float64(bits>>15)
	exponent := int(bits >> 10 & 31)
	fraction := float64(bits & 1023)
	switch {
	case exponent == 0:
		return sign * math.Ldexp(fraction, -24)
	case exponent < 31:
		return sign * math.Ldexp(1024+fraction, exponent-25)
	case fraction == 0:
		return math.Inf(int(sign))
	}
	return math.NaN()
}

// Fill reads len(values) elements. Next gives each one's place, or is nil if they are in order.
func (e Element) Fill(r io.Reader, values []float64, next func() int) error {
	const chunk = 1 << 13
	buffer := make([]byte, min(len(values), chunk)*e.Width)
	for first := 0; first < len(values); first += chunk {
		run := values[first:min(first+chunk, len(values))]
		if _, err := io.ReadFull(r, buffer[:len(run)*e.Width]); err != nil {
			return fmt.Errorf("%w (%w)", ErrCutShort, err)
		}
		for i := range run {
			value := e.Decode(buffer[i*e.Width:])
			if next == nil {
				run[i] = value
			} else {
				values[next()] = value
			}
		}
	}
	return nil
}

// CheckBytes refuses a header whose shape does not account for exactly the bytes that follow it.
func CheckBytes(shape []int, width int, have int64) error {
	need := float64(width)
	for _, size := range shape {
		need *= float64(size)
	}
	if need != float64(have) {
		return fmt.Errorf("the header promises %.0f bytes of values for the shape %s, but %d follow: %w",
			need, tensor.FormatShape(shape), have, ErrCutShort)
	}
	return nil
}
