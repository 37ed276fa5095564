package spec

import (
	"cmp"

	"github.com/ptd/ptd/internal/fault"
)

// DefaultLevel is the coverage of bands and intervals where a spec gives none.
const DefaultLevel = 0.9

// leastReplicates leave a band's width uncertain by a fifth.
const leastReplicates = 10

// Coverage is the spec's level, or the default.
func (s *Spec) Coverage() float64 { return cmp.Or(s.Level, DefaultLevel) }

// Replicates is the value of bootstrap.
func (s *Spec) Replicates() int {
	if s.Bootstrap == nil {
		return 0
	}
	return *s.Bootstrap
}

func (s *Spec) checkBootstrap() error {
	if s.Replicates() > 0 && s.Replicates() < leastReplicates {
		return fault.Inputf("bootstrap is the number of replicates, and %d are too few for a band; "+
			"give %d or more, such as 200", s.Replicates(), leastReplicates)
	}
	return nil
}
