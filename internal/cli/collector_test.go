package cli

import (
	"runtime/debug"
	"testing"
)

func TestOnlyALargeTensorMakesTheCollectorRunOften(t *testing.T) {
	const usual, size = 100, 1000
	defer debug.SetGCPercent(debug.SetGCPercent(usual))
	for _, c := range []struct {
		setting     string
		tensorBytes int64
		want        int
	}{{"", size, usual}, {"", size + 1, 25}, {"100", size + 1, usual}} {
		t.Setenv("GOGC", c.setting)
		CollectOftenAbove(size)(c.tensorBytes)
		if got := debug.SetGCPercent(usual); got != c.want {
			t.Errorf("%d bytes under GOGC=%q set the growth to %d%%, want %d%%", c.tensorBytes, c.setting, got, c.want)
		}
	}
}
