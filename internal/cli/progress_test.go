package cli

import (
	"strings"
	"testing"
	"time"

	"github.com/ptd/ptd/internal/job"
)

// timedMeter is a meter on a clock that the test sets.
type timedMeter struct {
	*Meter
	printed strings.Builder
	clock   time.Time
}

func newTimedMeter() *timedMeter {
	m := &timedMeter{}
	m.Meter = NewMeter(&m.printed)
	m.clock = m.lastLine
	m.now = func() time.Time { return m.clock }
	return m
}

func (m *timedMeter) showAfter(wait time.Duration, progress job.Progress, reused int) {
	m.clock = m.clock.Add(wait)
	m.Show(progress, reused)
}

func (m *timedMeter) requirePrinted(t *testing.T, lines ...string) {
	t.Helper()
	if want := strings.Join(lines, "\n") + "\n"; m.printed.String() != want {
		t.Errorf("the meter printed\n%swant\n%s", m.printed.String(), want)
	}
}

func searching(done int, share float64) job.Progress {
	return job.Progress{Phase: "search", Done: done, Total: 100, Share: share}
}

func TestTheMeterAnnouncesTheWork(t *testing.T) {
	for want, progress := range map[string]job.Progress{
		"1 fit.": {Phase: "search"},
		"100 fits to cross-validate, then a refit.":     searching(0, 0),
		"Up to 7 fits to cross-validate, then a refit.": {Phase: "search", Total: 7, UpTo: true},
		"This job has finished, after 7 fits.":          {Phase: job.PhaseDone, Total: 7},
		"The search has been done, and is kept.":        {Phase: job.PhaseImpute, Total: 7},
	} {
		m := newTimedMeter()
		m.Show(job.Progress{Phase: job.PhasePrepare}, 0)
		m.Show(progress, 0)
		m.Show(progress, 0)
		m.requirePrinted(t, want)
	}
}

func TestTheTimeLeftFollowsTheShareOfTheWorkAndNotTheCount(t *testing.T) {
	m := newTimedMeter()
	m.Show(searching(0, 0), 0)
	m.showAfter(time.Second, searching(50, 0.1), 0) // too soon for another line
	m.showAfter(9*time.Second, searching(90, 0.25), 0)
	m.requirePrinted(t, "100 fits to cross-validate, then a refit.", "90 of 100 fits, about 30s left")
}

func TestWorkThatWasFoundDoesNotCountAsSpeed(t *testing.T) {
	m := newTimedMeter()
	m.Show(searching(0, 0), 0)
	m.showAfter(time.Second, searching(40, 0.4), 40)
	m.showAfter(time.Second, searching(80, 0.8), 80)
	m.showAfter(10*time.Second, searching(85, 0.85), 80)
	m.requirePrinted(t, "100 fits to cross-validate, then a refit.", "Resuming: the work of an earlier run is kept.",
		"85 of 100 fits, about 30s left")
}

func TestASweepCountsDataSets(t *testing.T) {
	m := newTimedMeter()
	m.CountDataSets()
	m.Show(searching(0, 0), 0)
	m.showAfter(time.Minute, searching(50, 0), 0)
	m.requirePrinted(t, "100 data sets.", "50 of 100 data sets, about 1m0s left")
}
