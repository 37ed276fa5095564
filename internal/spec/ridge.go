package spec

import (
	"encoding/json"
	"fmt"
	"slices"

	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/internal/model"
)

// Ridge is the α to choose from. With no values it asks for an automatic one.
type Ridge struct{ Values []float64 }

// MarshalJSON writes the values as a spec does.
func (r Ridge) MarshalJSON() ([]byte, error) {
	if r.Values == nil {
		return json.Marshal(auto)
	}
	return json.Marshal(r.Values)
}

// mostRidge shrinks every weight a thousandfold.
const mostRidge = 1000

func (s *Spec) readRidge(v value) error {
	s.Ridge = &Ridge{}
	inRange := func(ridge float64) bool { return ridge >= 0 && ridge <= mostRidge }
	return listOrAuto(&s.Ridge.Values, number(fmt.Sprint("a ridge from 0 to ", mostRidge), inRange))(v)
}

// normalizeIteration refuses an iteration or a ridge that the command or the model cannot have.
func (s *Spec) normalizeIteration(command Command) error {
	traits := s.Family().Traits()
	if s.Iteration == model.Descent && traits.NoDescent != "" {
		return fault.Inputf("the model %s cannot have iteration: descent, since %s; leave that key out",
			s.Model, traits.NoDescent)
	}
	if s.Ridge == nil {
		return nil
	}
	s.Ridge = &Ridge{Values: sortedSet(s.Ridge.Values)}
	if traits.NoRidge != "" && !slices.Equal(s.Ridge.Values, []float64{0}) {
		return fault.Inputf("the model %s cannot have a ridge, since %s; leave that key out", s.Model, traits.NoRidge)
	}
	if command == Fit && len(s.Ridge.Values) > 1 {
		return fault.Inputf("fit takes one ridge, or auto (--ridge, ridge); use tune to choose among several")
	}
	return nil
}
