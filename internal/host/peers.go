package host

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"go.temporal.io/api/enums/v1"
	"go.temporal.io/sdk/client"

	"github.com/ptd/ptd/internal/wire"
)

const (
	// pollerLifetime tells the living from the dead: a worker renews its poll every minute, and Temporal
	// lists one that has stopped for five.
	pollerLifetime = 75 * time.Second
	// mostRefusals is how many workers must be refused a location before the job is blamed, however many there are.
	mostRefusals = 10
	// memoryLabel comes before the bytes of memory in a poller's identity, which is all that Temporal keeps of it.
	memoryLabel = " memory="
)

// Poller is a worker as Temporal knows it.
type Poller struct {
	Name string
	// Memory is 0 if the worker does not tell.
	Memory int64
}

func (h *Host) self() Poller { return Poller{Name: h.Name, Memory: h.Memory} }

func (p Poller) identity() string { return fmt.Sprint(p.Name, memoryLabel, p.Memory) }

// Pollers returns the workers that have lately asked for tasks of one type on a queue.
func Pollers(ctx context.Context, temporal client.Client, queue string, kind enums.TaskQueueType) ([]Poller, error) {
	described, err := temporal.DescribeTaskQueue(ctx, queue, kind)
	var pollers []Poller
	for _, poller := range described.GetPollers() {
		if time.Since(poller.GetLastAccessTime().AsTime()) < pollerLifetime {
			name, memory, _ := strings.Cut(poller.GetIdentity(), memoryLabel)
			bytes, _ := strconv.ParseInt(memory, 10, 64) // another program's worker leaves it 0
			pollers = append(pollers, Poller{Name: name, Memory: bytes})
		}
	}
	return pollers, err
}

// StepTakers returns the workers that take steps. One whose cores are all busy polls only the quick queue.
func StepTakers(ctx context.Context, temporal client.Client, taskQueue string) ([]Poller, error) {
	var takers []Poller
	for _, queue := range []string{taskQueue, wire.QuickQueue(taskQueue)} {
		pollers, err := Pollers(ctx, temporal, queue, enums.TASK_QUEUE_TYPE_ACTIVITY)
		if err != nil {
			return nil, err
		}
		for _, poller := range pollers {
			if !slices.Contains(takers, poller) {
				takers = append(takers, poller)
			}
		}
	}
	return takers, nil
}

func (h *Host) peers(ctx context.Context) ([]Poller, error) {
	takers, err := StepTakers(ctx, h.temporal, h.TaskQueue)
	return slices.DeleteFunc(takers, func(p Poller) bool { return p.Name == h.Name }), err
}

// Setback is a step's failure that may be this host's alone.
type Setback struct {
	Cause error
	// Recheck, if set, fails for as long as the host is sick with that cause.
	Recheck func(context.Context) error
	// MemoryNeeded is set if the job is too large for the host.
	MemoryNeeded int64
	// Declined names the workers that have handed the step back before.
	Declined []string
}

// ShouldHandBack reports whether another worker may be able to do a step that failed here.
// It also takes the host out of that worker's way.
func (h *Host) ShouldHandBack(ctx context.Context, setback Setback) bool {
	if setback.Recheck != nil {
		h.setRecheck(setback.Recheck)
	}
	h.checkHealth(ctx)
	h.health.mutex.Lock()
	isSick, isLastResort := h.health.sickness != nil, h.health.lastResort
	h.health.mutex.Unlock()
	if isSick && !isLastResort {
		return true
	}

	peers, err := h.peers(ctx)
	if err != nil { // the next attempt asks again
		return true
	}
	isTooLarge := setback.MemoryNeeded > 0
	mayDoBetter := func(peer Poller) bool {
		isTooSmall := peer.Memory > 0 && peer.Memory < setback.MemoryNeeded
		return !isTooSmall && !slices.Contains(setback.Declined, peer.Name)
	}
	if !slices.ContainsFunc(peers, mayDoBetter) || !isTooLarge && len(setback.Declined) >= mostRefusals {
		return false
	}
	// An idle host wins every race for the step against a busy one. But to rest at each refusal would let
	// one job with a forbidden bucket stop the whole cluster.
	if isTooLarge || slices.Contains(setback.Declined, h.Name) {
		h.health.rest(setback.Cause)
	}
	return true
}
