package workflows

import (
	"math"
	"time"

	"github.com/ptd/ptd/internal/wire"
)

const (
	// minWindow keeps one task queued behind the one that runs.
	minWindow = 2
	// maxWindow leaves room under pendingLimit for a probe, and for cancelled tasks that have yet to end.
	maxWindow = 1900
	// dispatchTime is how long a step may take to reach an idle worker. Only a longer wait means a queue.
	dispatchTime = 250 * time.Millisecond
	// A step that waits longer than promptStart was held up by other work.
	promptStart = 2 * dispatchTime
	// A job is small until its tasks have taken this long in all.
	smallJobWork = 20 * time.Second
	// A small job leaves the quick queue if it waits this long there.
	slowQuickQueue = 2 * time.Second
	// Tasks shorter than this widen the window soon enough by ending.
	shortTask = time.Second
)

// pace is what a job has learned of the cluster from the timings of its steps. It bounds the job's queued tasks
// by what the cluster really takes, so that others do not wait behind them, whatever the server's settings.
// Its arithmetic is on integers, so that it replays alike on every CPU.
type pace struct {
	// Window is how many tasks may be queued or running.
	Window int `json:"window,omitempty"`
	// TaskTime is a moving average of how long the tasks take.
	TaskTime time.Duration `json:"task_time,omitempty"`
	// Worked is how long they have taken in all.
	Worked time.Duration `json:"worked,omitempty"`
	// Crowded says that the job has had to wait behind others in the main queue.
	Crowded bool `json:"crowded,omitempty"`
}

func (p *pace) window() int { return min(max(p.Window, minWindow), maxWindow) }

func (p *pace) double() { p.Window = min(2*p.window(), maxWindow) }

func (p *pace) isWorthProbing() bool {
	areShort := p.TaskTime > 0 && p.TaskTime < shortTask
	return !areShort && p.window() < maxWindow
}

// noteTask moves the window by one towards what a task's timing calls for. The task was one of width that
// were pending, of which, by Little's law,
//
//	running = width · took / (took + waited)
//
// The window should hold those and a queue of running/4 + √running. The first term lets it grow by a quarter in
// each task's time. The second gives a smaller job the longer queue for its size, which evens out the jobs' shares.
func (p *pace) noteTask(width int, timing wire.Timing) {
	if timing.Took == 0 {
		return
	}
	if p.TaskTime == 0 {
		p.TaskTime = timing.Took
	}
	p.TaskTime += (timing.Took - p.TaskTime) / 8

	took := max(p.TaskTime.Milliseconds(), 1)
	waited := max(timing.Waited-dispatchTime, 0).Milliseconds()
	const unit = 100 // running is in hundredths, or a small job's would be rounded away
	running := int(unit * int64(width) * took / (took + waited))
	wanted := (running + running/4 + squareRoot(unit*running) + unit/2) / unit
	switch window := p.window(); {
	case wanted > window:
		p.Window = window + 1
	case wanted < window:
		p.Window = window - 1
	}
}

// squareRoot rounds down. IEEE 754 fixes its result on every CPU.
func squareRoot(n int) int { return int(math.Sqrt(float64(n))) }

// noteOthersWork takes the timing of a step in the main queue that only other jobs could have made wait.
func (p *pace) noteOthersWork(timing wire.Timing) {
	if timing.Waited > promptStart {
		p.Crowded = true
	}
}

func (p *pace) noteQuickTask(timing wire.Timing) {
	if timing.Waited > slowQuickQueue {
		p.Crowded = false
	}
}

// isSmallAndCrowded says that the job's tasks belong in the quick queue. In the main one, each of its rounds
// would wait for another job's task to end, whatever its priority.
func (p *pace) isSmallAndCrowded() bool { return p.Crowded && p.Worked < smallJobWork }
