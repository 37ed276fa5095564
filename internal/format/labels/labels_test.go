package labels

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

func arranged(t *testing.T, categories []string, keys ...string) *Arranged {
	t.Helper()
	axis := NewAxis("m")
	if categories != nil {
		axis.Categories[0] = categories
	}
	for _, key := range keys {
		axis.Number([]byte(key))
	}
	a, err := axis.Arrange(Spelling{})
	if err != nil {
		t.Fatalf("%q: got %v, want a mode", keys, err)
	}
	return a
}

func TestTheOrderOfRowsDoesNotChangeThatOfLabels(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 0))
	for _, line := range []string{
		"a|a1|a02|a2|a10|b", "-1|0.5|2|10", "Q4 2023|Q1 2024|Q3 2024", "2019W52|2020W01|2020W21", "W52 2023|W1 2024",
		"-1:00:00|9:00|120:00:00", "-1 days +12:00:00|0 days 06:00:00|10 days 00:00:00", "Feb 28|Feb 29|Mar 1",
		"<1|1-4|5-14|85+", "-9007199254740992|-9007199254740993",
	} {
		want := strings.Split(line, "|")
		for range 10 {
			keys := slices.Clone(want)
			random.Shuffle(len(keys), func(i, j int) { keys[i], keys[j] = keys[j], keys[i] })
			if got := arranged(t, nil, keys...).Mode.Labels; !slices.Equal(got, want) {
				t.Fatalf("%q is sorted as %q, want %q", keys, got, want)
			}
		}
	}
}

func TestDeclaredCategoriesGiveTheOrder(t *testing.T) {
	winter := arranged(t, []string{"Nov", "Dec", "Jan"}, "Jan", "Nov", "Dec").Mode
	if want := []string{"Nov", "Dec", "Jan"}; !slices.Equal(winter.Labels, want) || !winter.Ordered {
		t.Errorf("got %v, want %q, ordered", winter, want)
	}
	doses := arranged(t, []string{"1", "2", "10"}, "10", "1", "2").Mode
	if want := []float64{1, 2, 10}; !slices.Equal(doses.Positions, want) {
		t.Errorf("got %v, want the positions %v", doses, want)
	}
	unlisted := arranged(t, []string{"low", "high"}, "low", "mid")
	if warnings := strings.Join(unlisted.Warnings(), ""); unlisted.Mode.Ordered || !strings.Contains(warnings,
		"categories") {
		t.Errorf("got %v and %q, want no order, and a warning", unlisted.Mode, warnings)
	}
}
