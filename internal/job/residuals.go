package job

import (
	"context"

	"github.com/ptd/ptd/internal/fitted"
)

// addResiduals notes in a result where the data parts from its model, so that its report can be made without the data.
func (s *Steps) addResiduals(ctx context.Context, ref Ref, m *manifest, sel selected) error {
	if !sel.result.Explains() {
		return nil
	}
	return s.withSnapshot(ctx, ref, m, m.Need(), func(l *loaded) (err error) {
		sel.result.Residuals, err = fitted.ResidualsOfJob(l.dataset, sel.result, sel.arrays)
		return err
	})
}
