package workflows

import (
	"errors"
	"path/filepath"
	"strings"
	"testing"

	"go.temporal.io/api/enums/v1"
	"go.temporal.io/sdk/temporal"
	"go.temporal.io/sdk/worker"

	"github.com/ptd/ptd/internal/wire"
)

// The tests in e2e lose a worker on a real server. Losing eight there would take minutes.
func TestAStepThatKeepsLosingItsWorkerFailsTheJob(t *testing.T) {
	lost := temporal.NewTimeoutError(enums.TIMEOUT_TYPE_HEARTBEAT, nil)
	s := step{name: wire.Run}
	for loss := 1; loss < maxLosses; loss++ {
		if restart, err := s.shouldRestart(lost); !restart || err != nil {
			t.Fatalf("loss %d gave %t, %v; want a restart", loss, restart, err)
		}
	}
	const want = "lost its worker 8 times"
	if restart, err := s.shouldRestart(lost); restart || err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("the last loss gave %t, %v; want no restart, and %q", restart, err, want)
	}
	other := errors.New("another failure")
	if restart, err := new(step).shouldRestart(other); restart || !errors.Is(err, other) {
		t.Errorf("another failure gave %t, %v; want it passed on", restart, err)
	}
}

func TestAStepThatWaitsInTheQuickQueueMovesToTheMainOne(t *testing.T) {
	waited := temporal.NewTimeoutError(enums.TIMEOUT_TYPE_SCHEDULE_TO_START, nil)
	s := step{name: wire.Release, queue: "ptd-quick", timeout: releaseTimeout}
	if restart, _ := s.shouldRestart(waited); !restart || s.queue != "" || s.losses != 0 {
		t.Errorf("got a restart %t on %q after %d losses; want one on the main queue, and no loss",
			restart, s.queue, s.losses)
	}
	if restart, err := s.shouldRestart(waited); restart || err == nil {
		t.Errorf("a timeout in the main queue gave %t, %v; want an error", restart, err)
	}
}

func TestAStepTakesItsDetourOnce(t *testing.T) {
	waited := temporal.NewTimeoutError(enums.TIMEOUT_TYPE_SCHEDULE_TO_START, nil)
	s := step{name: wire.Prepare, detour: "ptd-quick"}
	for _, want := range []string{"ptd-quick", ""} {
		if restart, _ := s.shouldRestart(waited); !restart || s.queue != want {
			t.Fatalf("got a restart %t on %q, want one on %q", restart, s.queue, want)
		}
	}
	if s.mayMove() {
		t.Error("back in the main queue it may move again, want it to stay")
	}
}

// The histories were recorded from released workflows, and must replay for ever.
func TestRecordedHistoriesReplay(t *testing.T) {
	histories, err := filepath.Glob("testdata/*.json")
	if err != nil || len(histories) == 0 {
		t.Fatalf("got %v, want histories in testdata", err)
	}
	for _, history := range histories {
		replayer := worker.NewWorkflowReplayer()
		Register(replayer)
		if err := replayer.ReplayWorkflowHistoryFromJSONFile(nil, history); err != nil {
			t.Errorf("%s: got %v, want it to replay", history, err)
		}
	}
}
