package spec

import (
	"encoding/json"
	"math"

	"go.yaml.in/yaml/v3"

	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/internal/model"
)

// Impute is the key impute: true, false, or the limits within which to fill gaps.
type Impute struct {
	Off    bool     `json:"-"`
	Min    *float64 `json:"min,omitempty"`
	Max    *float64 `json:"max,omitempty"`
	MaxGap *int     `json:"max_gap,omitempty"`
}

// MarshalJSON writes the key as a spec would have it.
func (i Impute) MarshalJSON() ([]byte, error) {
	if i.Off || i == (Impute{}) {
		return json.Marshal(!i.Off)
	}
	type limits Impute // without this method
	return json.Marshal(limits(i))
}

// Imputes reports whether the job fills its data's gaps.
func (s *Spec) Imputes() bool { return s.Impute != nil && !s.Impute.Off }

func (s *Spec) readImpute(v value) error {
	if v.node.Kind == yaml.MappingNode {
		return v.eachKey(s.imputeKeys())
	}
	var on bool
	if one(&on, boolean)(v) != nil {
		return v.errorf("expected true, false, or some of the keys min, max and max_gap")
	}
	if !on || !s.Imputes() { // --impute keeps the limits that a spec file gave
		s.Impute = &Impute{Off: !on}
	}
	return nil
}

// imputeKeys turns impute on, since any of its keys asks for it.
func (s *Spec) imputeKeys() map[string]setter {
	limits := Impute{}
	if s.Imputes() {
		limits = *s.Impute
	}
	s.Impute = &limits
	finite := number("a number", func(float64) bool { return true })
	return map[string]setter{
		"min":     one(&limits.Min, pointerTo(finite)),
		"max":     one(&limits.Max, pointerTo(finite)),
		"max_gap": one(&limits.MaxGap, pointerTo(integer(1, math.MaxInt32))),
	}
}

func pointerTo[T any](parse parser[T]) parser[*T] {
	return func(text string) (*T, error) {
		v, err := parse(text)
		return &v, err
	}
}

// CheckImpute refuses limits that no value meets, and a model that cannot fill gaps.
func (s *Spec) CheckImpute() error {
	if !s.Imputes() {
		return nil
	}
	if _, fills := s.Family().(model.Reconstruction); !fills {
		return fault.Inputf("the model %s gives no value for a cell, so it cannot fill gaps; remove impute", s.Model)
	}
	if least, most := s.Impute.Min, s.Impute.Max; least != nil && most != nil && *least > *most {
		return fault.Inputf("the min for filled values, %g, is above the max, %g; swap them", *least, *most)
	}
	return nil
}
