package machine

import "testing"

func TestCoresFollowTheCgroup(t *testing.T) {
	for limit, want := range map[string]int{
		"max 100000\n": 8, "100000 100000\n": 1, "50000\n 100000\n": 1, "250000 100000": 3, "-1\n 100000\n": 8, "": 8,
	} {
		if got := coresWithin(8, limit); got != want {
			t.Errorf("%q gives %d cores, want %d", limit, got, want)
		}
	}
}

func TestParseSize(t *testing.T) {
	for text, want := range map[string]int64{
		"512Mi": 512 << 20, "1.5GiB": 3 << 29, "2GB": 2e9, "300m": 3e8, "1000": 1000, "-1G": 0, "many": 0, "1e30": 0,
	} {
		if got, err := ParseSize(text); got != want || (err == nil) != (want > 0) {
			t.Errorf("%q gives %d, %v; want %d", text, got, err, want)
		}
	}
}
