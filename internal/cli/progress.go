package cli

import (
	"encoding/json"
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
// Under PTD_PROGRESS=json it writes every update as a line of JSON, with either a note, or a share and a text.
type Meter struct {
	out       io.Writer
	bar       *progressbar.ProgressBar // nil unless out is a terminal
	asJSON    bool
	isSweep   bool
	announced bool
	lastLine  time.Time
	reused    int
	// The rate of work is measured from a time at which a share was done.
	since       time.Time
	shareBefore float64
	now         func() time.Time
}

const (
	lineInterval = 5 * time.Second
	barSteps     = 1000
)

// NewMeter returns a meter that writes to out.
func NewMeter(out io.Writer) *Meter {
	m := &Meter{out: out, lastLine: time.Now(), now: time.Now, asJSON: os.Getenv("PTD_PROGRESS") == "json"}
	file, isFile := out.(*os.File)
	if isFile && !m.asJSON && term.IsTerminal(int(file.Fd())) {
		m.bar = progressbar.NewOptions(barSteps,
			progressbar.OptionSetWriter(out),
			progressbar.OptionSetWidth(24),
			progressbar.OptionSetPredictTime(false),
			progressbar.OptionSetElapsedTime(false),
			progressbar.OptionThrottle(50*time.Millisecond),
			progressbar.OptionShowDescriptionAtLineEnd(),
		)
	}
	return m
}

// CountDataSets makes the meter that of a sweep.
func (m *Meter) CountDataSets() { m.isSweep = true }

// Note prints a line above the bar.
func (m *Meter) Note(format string, args ...any) {
	if m.asJSON {
		m.printJSON(map[string]any{"note": fmt.Sprintf(format, args...)})
		return
	}
	m.Close()
	_, _ = fmt.Fprintf(m.out, format+"\n", args...) // progress is not worth failing for
}

func (m *Meter) printJSON(update map[string]any) { _ = json.NewEncoder(m.out).Encode(update) }

// Close takes the bar off the screen.
func (m *Meter) Close() {
	if m.bar != nil {
		_ = m.bar.Clear()
	}
}

// Show updates the meter. Reused is how many of the fits done were found from an earlier run.
func (m *Meter) Show(p job.Progress, reused int) {
	if p.Phase == job.PhasePrepare {
		return
	}
	if !m.announced && !m.asJSON {
		m.Note("%s", m.announcement(p))
		m.announced = true
	}
	if p.Phase == job.PhaseDone {
		return
	}
	share := shareDone(p)
	if reused > 0 && m.reused == 0 {
		m.Note("Resuming: the work of an earlier run is kept.")
	}
	if m.since.IsZero() || reused > m.reused { // work that was found took no time
		m.since = m.now()
		m.shareBefore = share
	}
	m.reused = max(m.reused, reused)
	m.update(share, m.describe(p)+m.timeLeft(share))
}

// Step updates the meter for work that is not a job's, such as filling gaps.
func (m *Meter) Step(name string, done, total int) {
	m.update(float64(done)/float64(total), fmt.Sprintf("%s: %d%%", name, 100*done/total))
}

func (m *Meter) update(share float64, line string) {
	if m.asJSON {
		m.printJSON(map[string]any{"share": share, "text": line})
	} else if m.bar != nil {
		m.bar.Describe(line)
		_ = m.bar.Set(min(int(share*barSteps), barSteps-1)) // a full bar would end
	} else if m.now().Sub(m.lastLine) >= lineInterval {
		m.lastLine = m.now()
		m.Note("%s", line)
	}
}

func (m *Meter) announcement(p job.Progress) string {
	switch {
	case m.isSweep:
		return fmt.Sprintf("%d data sets.", p.Total)
	case p.Phase == job.PhaseDone:
		return fmt.Sprintf("This job has finished, after %d fits.", max(p.Total, 1))
	case p.Phase == job.PhaseImpute || p.Phase == search.PhaseBootstrap || p.Phase == search.PhaseFinish:
		return "The search has been done, and is kept."
	case p.Total == 0:
		return "1 fit."
	case p.UpTo:
		return fmt.Sprintf("Up to %d fits to cross-validate, then a refit.", p.Total)
	}
	return fmt.Sprintf("%d fits to cross-validate, then a refit.", p.Total)
}

// shareDone goes by the count where there is no estimate of the work, as in a sweep.
func shareDone(p job.Progress) float64 {
	if p.Share == 0 && p.Total > 0 && p.Phase != search.PhaseBootstrap {
		return float64(p.Done) / float64(p.Total)
	}
	return p.Share
}

func (m *Meter) describe(p job.Progress) string {
	switch {
	case m.isSweep:
		return fmt.Sprintf("%d of %d data sets", p.Done, p.Total)
	case p.Phase == search.PhaseStart:
		return "fitting the unpenalized starts"
	case p.Phase == search.PhaseRefit:
		return "fitting to all the data"
	case p.Phase == search.PhaseBootstrap:
		return "fitting the replicates"
	case p.Phase == job.PhaseImpute:
		return "filling the gaps"
	case p.Phase == search.PhaseFinish:
		return "writing the results"
	case p.UpTo:
		return fmt.Sprintf("%d of at most %d fits", p.Done, p.Total)
	}
	return fmt.Sprintf("%d of %d fits", p.Done, p.Total)
}

// timeLeft is empty until some work has been timed, and once the search is over.
func (m *Meter) timeLeft(share float64) string {
	timed := share - m.shareBefore
	if timed <= 0 || share >= 1 {
		return ""
	}
	left := time.Duration(float64(m.now().Sub(m.since)) * (1 - share) / timed)
	return fmt.Sprintf(", about %s left", left.Round(time.Second))
}
