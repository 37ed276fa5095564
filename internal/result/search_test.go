package result

import (
	"strings"
	"testing"
)

func TestABaselineThatDivergedIsSaidTo(t *testing.T) {
	for _, test := range []struct {
		unpenalized Estimate
		diverged    bool
	}{
		{Estimate{MSE: 36978, SE: 37000}, true},
		{Estimate{MSE: 50, SE: 2}, false},
		{Estimate{MSE: 5.5, SE: 0.6}, false},
	} {
		r := Result{Rank: 1, CV: &CV{MSE: 5, SE: 0.5}, Baselines: &Baselines{Unpenalized: &test.unpenalized}}
		if got := r.Verdict(); strings.Contains(got, "diverged") != test.diverged {
			t.Errorf("%+v: the verdict is %q, want a notice of divergence to be %t", test.unpenalized, got, test.diverged)
		}
	}
}
