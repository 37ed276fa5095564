package alternating

import "github.com/ptd/ptd/internal/model/factor"

// Shrunk returns the model whose objective a run of descent lowers, before its weights are freed of the costs.
func Shrunk(r factor.Run[Model]) Model { return r.(*run).Model }
