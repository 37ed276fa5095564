// Package families lists the models that a spec can name. A new model needs its own package, and a line here.
package families

import (
	"maps"
	"slices"

	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/internal/model/coupled"
	"github.com/ptd/ptd/internal/model/covariance"
	"github.com/ptd/ptd/internal/model/cp"
	"github.com/ptd/ptd/internal/model/tucker"
)

var byName = map[string]model.Family{
	"cp":         cp.Family{},
	"tucker":     tucker.Family{},
	"coupled":    coupled.Family{},
	"covariance": covariance.Family{},
}

// Named returns a family, or nil.
func Named(name string) model.Family { return byName[name] }

// Names lists them all.
func Names() []string { return slices.Sorted(maps.Keys(byName)) }
