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
	lost, other := temporal.NewTimeoutError(enums.TIMEOUT_TYPE_HEARTBEAT, nil), errors.New("another failure")
	if again, err := afterLoss(lost, wire.Run, maxLosses-2); !again || err != nil {
		t.Errorf("an early loss gave %t, %v", again, err)
	}
	if again, err := afterLoss(lost, wire.Run, maxLosses-1); again || err == nil || !strings.Contains(err.Error(), "lost its worker 8 times") {
		t.Errorf("the last loss gave %t, %v", again, err)
	}
	if again, err := afterLoss(other, wire.Run, 0); again || !errors.Is(err, other) {
		t.Errorf("another failure gave %t, %v", again, err)
	}
}

// The histories were recorded from released workflows, and must replay for ever.
func TestRecordedHistoriesReplay(t *testing.T) {
	histories, err := filepath.Glob("testdata/*.json")
	if err != nil || len(histories) == 0 {
		t.Fatalf("no histories: %v", err)
	}
	for _, history := range histories {
		replayer := worker.NewWorkflowReplayer()
		Register(replayer)
		if err := replayer.ReplayWorkflowHistoryFromJSONFile(nil, history); err != nil {
			t.Errorf("%s: %v", history, err)
		}
	}
}
