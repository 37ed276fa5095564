package e2e

import (
	"flag"
	"os"
	"path/filepath"
	"regexp"
	"testing"

	historypb "go.temporal.io/api/history/v1"
	"go.temporal.io/api/temporalproto"
	sdkworker "go.temporal.io/sdk/worker"

	"github.com/ptd/ptd/internal/servers/servertest"
	"github.com/ptd/ptd/workflows"
)

var record = flag.String("record", "", "keep workflow histories in workflows/testdata, under this `prefix`")

// hostNames matches the fields in which Temporal names the machine that a worker ran on.
var hostNames = regexp.MustCompile(`"(identity|lastWorkerIdentity)":\s*"[^"]*"|"(name)":\s*"[^"]*:[0-9a-f-]{36}"`)

// requireReplay replays a workflow's history, and keeps it if -record is given.
func (c *cluster) requireReplay(t *testing.T, name, id string) {
	t.Helper()
	history := &historypb.History{Events: c.history(t, id, "")}
	document, err := temporalproto.CustomJSONMarshalOptions{}.Marshal(history)
	must(t, err)
	document = hostNames.ReplaceAll(document, []byte(`"$1$2":"host"`))
	path := filepath.Join(t.TempDir(), name+".json")
	if *record != "" {
		path = filepath.Join(servertest.Root(), "workflows", "testdata", *record+"-"+name+".json")
	}
	must(t, os.WriteFile(path, append(document, '\n'), 0o600))
	replayer := sdkworker.NewWorkflowReplayer()
	workflows.Register(replayer)
	must(t, replayer.ReplayWorkflowHistoryFromJSONFile(nil, path))
}
