package activities

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"go.temporal.io/sdk/activity"
	"go.temporal.io/sdk/log"
	"go.temporal.io/sdk/temporal"
	"go.temporal.io/sdk/testsuite"

	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/internal/job"
	"github.com/ptd/ptd/internal/redact"
	"github.com/ptd/ptd/internal/servers/servertest"
	"github.com/ptd/ptd/internal/spec"
	"github.com/ptd/ptd/internal/store"
	"github.com/ptd/ptd/internal/wire"
)

var must = servertest.Must

// environment is the SDK's stand-in for a worker, as another program would register the activities on one.
type environment struct {
	*testsuite.TestActivityEnvironment
}

func newEnvironment() environment {
	var suite testsuite.WorkflowTestSuite
	suite.SetLogger(log.NewStructuredLogger(slog.New(slog.DiscardHandler)))
	return environment{suite.NewTestActivityEnvironment().SetTestTimeout(5 * time.Minute)}
}

func (e environment) call(t *testing.T, name string, input, output any) {
	t.Helper()
	value, err := e.ExecuteActivity(name, input)
	must(t, err)
	must(t, value.Get(output))
}

// newJob returns the request for a tune of a table, and an environment that may read it.
func newJob(t *testing.T, table string) (environment, wire.Request) {
	t.Helper()
	folder := t.TempDir()
	data := filepath.Join(folder, "data.csv")
	must(t, os.WriteFile(data, []byte(table), 0o600))
	env := newEnvironment()
	Register(env, Options{AllowDirs: []string{folder}})
	document := fmt.Appendf(nil, `{"data": %q, "out": %q, "table": {"modes": ["row"], "values": ["a", "b"]},
		"transform": "log1p", "rank": 1, "grid": 2, "folds": 1, "holdout": 0.3, "priority": 4, "deadline": "2h"}`,
		data, filepath.Join(folder, "run"))
	return env, wire.Request{Command: spec.Tune, Spec: document, Owner: "a test"}
}

func TestTheActivitiesTakeAJobToItsResult(t *testing.T) {
	env, request := newJob(t, "row,a,b\n1,1,2\n2,2,5\n3,3,6\n4,4,9\n5,5,10\n6,6,13\n")
	var prepared wire.Prepared
	env.call(t, wire.Prepare, request, &prepared)
	if want := (wire.Routing{Deadline: 2 * time.Hour, Priority: 4}); prepared.Routing != want {
		t.Errorf("got %+v, want %+v: another program's worker has no quick queue", prepared.Routing, want)
	}
	status, fits := prepared.Status, 0
	for more := true; more; more = status.Tasks > 0 {
		env.call(t, wire.Plan, wire.Step{Ref: status.Ref}, &status)
		for task := range status.Tasks {
			var ran wire.Ran
			env.call(t, wire.Run, wire.Step{Ref: status.Ref, Task: task}, &ran)
			fits += ran.Fits
			if ran.Timing.Took <= 0 {
				t.Errorf("a task's timing is %+v, want it measured", ran.Timing)
			}
		}
	}
	var result Result
	env.call(t, wire.Finish, wire.Step{Ref: status.Ref}, &result)
	if result.Rank != 1 || result.CV == nil || result.CV.Fits != fits {
		t.Errorf("got %+v with %+v, want rank 1 from %d fits", result, result.CV, fits)
	}
}

func failureOf(t *testing.T, err error) *temporal.ApplicationError {
	t.Helper()
	var failure *temporal.ApplicationError
	if !errors.As(err, &failure) {
		t.Fatalf("got %v, want an application error", err)
	}
	return failure
}

func TestErrorsQuoteTheDataOnlyInTheStore(t *testing.T) {
	for secret, rows := range map[string]string{
		"Mx Doe":     "1,2,Mx Doe\n",
		"Mx Twice":   "Mx Twice,1,2\nMx Twice,3,4\n",
		"Mx Low":     "Mx Low,1,-7\nother,1,2\n",
		"-73.25":     "1,1,-73.25\n2,1,2\n",
		"1980-03-14": "1980-03-14,1,2\n1980-03-14,3,4\n",
	} {
		env, request := newJob(t, "row,a,b\n"+rows)
		_, err := env.ExecuteActivity(wire.Prepare, request)
		failure := failureOf(t, err)
		if failure.Type() != ErrorBadInput || strings.Contains(err.Error(), secret) {
			t.Errorf("got %v, want bad input without %q", err, secret)
		}
		full := redact.Reveal(t.Context(), store.New(store.Policy{AnyPath: true}), "", failure.Message())
		if !strings.Contains(full, secret) {
			t.Errorf("the store has %q, want %q in it", full, secret)
		}
	}
}

func TestFailuresAreSorted(t *testing.T) {
	outage := func() error { return fault.Outagef("S3 is down") }
	for name, c := range map[string]struct {
		step        func() error
		outageSince time.Duration // ago
		wantType    string
		wantRetry   bool
	}{
		"bad input":        {step: func() error { return fault.Inputf("wrong") }, wantType: ErrorBadInput},
		"another failure":  {step: func() error { return errors.New("odd") }, wantType: ErrorFailed},
		"a panic":          {step: func() error { panic("a bug") }, wantType: ErrorFailed},
		"an old plan":      {step: func() error { return job.ErrReplan }, wantType: wire.ErrorReplan},
		"a new outage":     {step: outage, wantType: ErrorOutage, wantRetry: true},
		"a short outage":   {step: outage, outageSince: time.Minute, wantType: ErrorOutage, wantRetry: true},
		"a lasting outage": {step: outage, outageSince: 2 * time.Hour, wantType: ErrorOutage},
	} {
		env := newEnvironment()
		if c.outageSince > 0 {
			env.SetHeartbeatDetails(time.Now().Add(-c.outageSince))
		}
		env.RegisterActivityWithOptions(func(ctx context.Context) (none, error) {
			return attempt(ctx, &activities{}, time.Hour, func(context.Context) (none, error) { return none{}, c.step() })
		}, activity.RegisterOptions{Name: "step"})
		_, err := env.ExecuteActivity("step")
		if failure := failureOf(t, err); failure.Type() != c.wantType || failure.NonRetryable() == c.wantRetry {
			t.Errorf("%s gave %v; want the type %s, and a retry: %t", name, err, c.wantType, c.wantRetry)
		}
	}
}
