package host

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"sync"
	"time"

	"go.temporal.io/api/enums/v1"

	"github.com/ptd/ptd/internal/cache"
	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/internal/machine"
	"github.com/ptd/ptd/internal/store"
)

const (
	checkInterval = 3 * time.Second
	checkTimeout  = 30 * time.Second
	// leastTempSpace is what even the smallest job needs under TMPDIR.
	leastTempSpace = 1 << 20
	// restTime is a task's longest, so that a busy worker comes free meanwhile for the step that was handed back.
	restTime = 10 * time.Second
)

// health says whether a host should take steps.
//
// A sick host can do no step, and takes none until it is well. But if no other worker has polled for SickGrace,
// it takes them as a last resort, so that jobs fail with its cause rather than wait in silence.
// A resting host is well, but is keeping out of the way of a job that it cannot do.
type health struct {
	mutex    sync.Mutex
	sickness error
	// recheck repeats what failed in a step, until that passes.
	recheck    func(context.Context) error
	aloneSince time.Time
	lastResort bool
	restUntil  time.Time
	restCause  error
}

func (h *health) mayPoll() bool {
	h.mutex.Lock()
	defer h.mutex.Unlock()
	if h.sickness != nil {
		return h.lastResort
	}
	return time.Now().After(h.restUntil)
}

func (h *health) rest(cause error) {
	h.mutex.Lock()
	defer h.mutex.Unlock()
	h.restUntil = time.Now().Add(restTime)
	h.restCause = cause
}

// Sickness returns why the host can do no step, or nil.
func (h *Host) Sickness() error {
	h.health.mutex.Lock()
	defer h.health.mutex.Unlock()
	return h.health.sickness
}

// Ready returns why the host is not taking work, or nil.
func (h *Host) Ready(ctx context.Context) error {
	h.health.mutex.Lock()
	sickness, restCause := h.health.sickness, h.health.restCause
	isResting := time.Now().Before(h.health.restUntil)
	h.health.mutex.Unlock()
	if sickness != nil {
		return fmt.Errorf("sick: %w", sickness)
	}
	if isResting {
		return fmt.Errorf("leaving a job to other workers: %w", restCause)
	}
	// Not CheckHealth, which an API key for one namespace may not call.
	if _, err := h.temporal.DescribeTaskQueue(ctx, h.TaskQueue, enums.TASK_QUEUE_TYPE_ACTIVITY); err != nil {
		return fmt.Errorf("Temporal does not answer: %w", err) //nolint:staticcheck // it is a name
	}
	return nil
}

func (h *Host) watchHealth(ctx context.Context) {
	ticker := time.NewTicker(checkInterval)
	defer ticker.Stop()
	for {
		select {
		case <-ticker.C:
			h.checkHealth(ctx)
		case <-ctx.Done():
			return
		}
	}
}

// checkHealth examines the host, and if it is sick, whether it is alone.
func (h *Host) checkHealth(ctx context.Context) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), checkTimeout)
	defer cancel()
	sickness := h.examine(ctx)
	isAlone := false
	if sickness != nil {
		peers, err := h.peers(ctx)
		isAlone = err == nil && len(peers) == 0
	}

	state := &h.health
	state.mutex.Lock()
	defer state.mutex.Unlock()
	if sickness != nil && state.sickness == nil {
		slog.Error("this worker is sick, and takes no steps until it is well", "cause", sickness.Error())
	}
	if sickness == nil && state.sickness != nil {
		slog.Info("this worker is well again")
	}
	state.sickness = sickness
	if !isAlone {
		state.aloneSince = time.Time{}
	} else if state.aloneSince.IsZero() {
		state.aloneSince = time.Now()
	}
	state.lastResort = isAlone && time.Since(state.aloneSince) >= h.SickGrace
}

func (h *Host) examine(ctx context.Context) error {
	if h.Memory <= cache.ProgramMemory {
		return fault.Inputf("it has %s of memory, and the program alone needs %s; give it more",
			machine.Size(float64(h.Memory)), machine.Size(cache.ProgramMemory))
	}
	if err := checkTempSpace(ctx); err != nil {
		return err
	}
	h.health.mutex.Lock()
	recheck := h.health.recheck
	h.health.mutex.Unlock()
	if recheck == nil {
		return nil
	}
	if err := recheck(ctx); err != nil {
		return err
	}
	h.setRecheck(nil)
	return nil
}

func checkTempSpace(ctx context.Context) error {
	trial, err := store.Spool(ctx, func(w io.Writer) error {
		_, err := w.Write(make([]byte, leastTempSpace))
		return err
	})
	if err == nil {
		trial.Close()
	}
	return err
}

func (h *Host) setRecheck(recheck func(context.Context) error) {
	h.health.mutex.Lock()
	defer h.health.mutex.Unlock()
	h.health.recheck = recheck
}
