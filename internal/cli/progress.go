package cli

import (
	"fmt"
	"io"
	"os"
	"time"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"

	"github.com/ptd/ptd/internal/job"
	"github.com/ptd/ptd/internal/search"
)

// Meter shows a job's progress: as a bar on a terminal, and otherwise as an occasional line.
type Meter struct {
	out       io.Writer
	bar       *progressbar.ProgressBar // nil unless out is a terminal
	unit      string
	announced bool
	resumed   bool
	lastLine  time.Time
	// The rate is measured from when fits began, and leaves out those that were already done.
	since      time.Time
	doneBefore int
}

const lineInterval = 5 * time.Second

// NewMeter returns a meter that writes to out.
func NewMeter(out io.Writer) *Meter {
	m := &Meter{out: out, unit: "fits", lastLine: time.Now()}
	if file, isFile := out.(*os.File); isFile && term.IsTerminal(int(file.Fd())) {
		m.bar = progressbar.NewOptions(1, progressbar.OptionSetWriter(out), progressbar.OptionSetWidth(24), progressbar.OptionSetPredictTime(false),
			progressbar.OptionSetElapsedTime(false), progressbar.OptionThrottle(50*time.Millisecond), progressbar.OptionShowDescriptionAtLineEnd())
	}
	return m
}

// CountDataSets makes the meter that of a sweep.
func (m *Meter) CountDataSets() { m.unit = "data sets" }

// Note prints a line above the bar.
func (m *Meter) Note(format string, args ...any) {
	m.Close()
	_, _ = fmt.Fprintf(m.out, format+"\n", args...) // progress is not worth failing for
}

// Close takes the bar off the screen.
func (m *Meter) Close() {
	if m.bar != nil {
		_ = m.bar.Clear()
	}
}

// Show updates the meter. Reused is how many of the fits done were found from an earlier run.
func (m *Meter) Show(p job.Progress, reused int) {
	switch {
	case p.Phase == job.PhasePrepare:
		return
	case m.announced:
	case m.unit != "fits":
		m.Note("%d %s.", p.Total, m.unit)
	case p.Phase == job.PhaseDone:
		m.Note("This job has finished, after %d fits.", max(p.Total, 1))
	case p.Total == 0:
		m.Note("1 fit.")
	case p.UpTo:
		m.Note("Up to %d fits to cross-validate, then a refit.", p.Total)
	default:
		m.Note("%d fits to cross-validate, then a refit.", p.Total)
	}
	if m.announced = true; p.Phase == job.PhaseDone {
		return
	}
	if reused > 0 && !m.resumed {
		m.Note("Resuming: the work of an earlier run is kept.")
		m.resumed = true
	}
	if m.bar != nil {
		m.bar.ChangeMax(p.Total + 1) // the refit is the last step
		m.bar.Describe(m.describe(p, reused))
		_ = m.bar.Set(min(p.Done, p.Total))
	} else if line := m.describe(p, reused); time.Since(m.lastLine) >= lineInterval {
		m.lastLine = time.Now()
		m.Note("%s", line)
	}
}

func (m *Meter) describe(p job.Progress, reused int) string {
	switch p.Phase {
	case search.PhaseStart:
		return "fitting the unpenalized starts"
	case search.PhaseRefit:
		return "fitting to all the data"
	case search.PhaseFinish:
		return "writing the results"
	}
	if m.since.IsZero() {
		m.since, m.doneBefore = time.Now(), p.Done-reused
	}
	atMost := ""
	if p.UpTo {
		atMost = "at most "
	}
	line := fmt.Sprintf("%d of %s%d %s", p.Done, atMost, p.Total, m.unit)
	if fresh := p.Done - reused - m.doneBefore; fresh > 0 {
		left := time.Duration(float64(time.Since(m.since)) * float64(p.Total-p.Done) / float64(fresh))
		line += fmt.Sprintf(", about %s left", left.Round(time.Second))
	}
	return line
}
