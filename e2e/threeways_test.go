package e2e

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"go.temporal.io/api/enums/v1"
	historypb "go.temporal.io/api/history/v1"

	"github.com/ptd/ptd/internal/servers"
	"github.com/ptd/ptd/internal/servers/servertest"
)

func TestTheExampleTunesAlikeInEveryWay(t *testing.T) {
	tuneInEveryWay(t, servers.Versity, filepath.Join(example, "visits.csv"), `
		"table": {"modes": ["district", "week"], "values": ["respiratory", "fever", "stomach", "rash"]},
		"transform": "log1p", "rank": 3, "grid": 6,
		"modes": {"district": {"penalty": "l1"}, "week": {"penalty": ["fused", "trend1"]}, "variable": {"penalty": "none"}}`)
}

func TestTheOtherSearchesTuneAlikeOnACluster(t *testing.T) {
	c, edges := newCluster(t, servers.Versity), filepath.Join(t.TempDir(), "edges.csv")
	must(t, os.WriteFile(edges, []byte("from,to\nDocks,Lakeside\n1,2\n"), 0o600))
	c.startWorker(t)
	c.startWorker(t)
	for _, search := range []string{"coordinate", "adaptive"} {
		local := t.TempDir()
		args := []string{
			"tune", "--spec", filepath.Join(example, "job.yaml"), "--search", search, "--rank", "auto", "--max-rank", "2",
			"--edges", "district=" + edges, "--penalty", "auto,auto,auto",
		}
		begin(t, program("ptd"), append(slices.Clone(args), "--out", local)...).ends(0, "Up to")
		starter(t, append(args, "--out", bucket(search))...).ends(0, "")
		c.requireSameRun(t, local, bucket(search))
	}
}

func TestEveryModelAndASparseTensorTuneAlikeOnACluster(t *testing.T) {
	c := newCluster(t, servers.Versity)
	c.startWorker(t, "--cores", "2")
	t.Chdir(t.TempDir())
	runLine(t, program("ptd"), "simulate --model coupled --shape 20,30,6 --out x.npy --response y.npy")
	must(t, os.WriteFile("sparse.tns", []byte("1 1 1 3\n1 2 1 4\n1 3 1 4\n300 200 100 2\n"), 0o600))
	for name, line := range map[string]string{
		"orthogonal": "x.npy --rank 2 --orthogonal 2",
		"tucker":     "x.npy --model tucker --ranks 1x1x1,2x2x2 --bootstrap 10",
		"bands":      "x.npy --rank stable --max-rank 3 --bootstrap 40",
		"coupled":    "x.npy --model coupled --response y.npy --max-rank 2",
		"covariance": "x.npy --model covariance --samples 1",
		"sparse":     "sparse.tns --rank 1 --holdout-by 2 --bootstrap 10",
	} {
		args, local := strings.Fields("tune --folds 2 "+line), t.TempDir()
		begin(t, program("ptd"), append(slices.Clone(args), "--out", local)...).ends(0, "")
		starter(t, append(args, "--out", bucket(name))...).ends(0, "")
		c.requireSameRun(t, local, bucket(name))
	}
}

func TestTheFluDataTunesAlikeInEveryWayOnMinIO(t *testing.T) {
	tuneInEveryWay(t, servers.MinIO, servertest.RealData(t, "flu/ILINet_census_regions.csv"), `
		"table": {"modes": ["REGION", "YEAR+WEEK"],
			"values": ["AGE 0-4", "AGE 5-24", "AGE 25-49", "AGE 25-64", "AGE 50-64", "AGE 65"]},
		"transform": "log1p", "rank": 3, "grid": 6,
		"modes": {"REGION": {"penalty": "l1", "lambda": [0, 0.5]}, "YEAR+WEEK": {"penalty": ["fused", "trend1"]},
			"variable": {"penalty": "none"}}`)
}

// tuneInEveryWay runs one job by ptd, by starter, by Temporal's own client, and with a worker killed halfway.
func tuneInEveryWay(t *testing.T, s3Program servers.Program, data, keys string) {
	c := newCluster(t, s3Program)
	writeSpec := func(data, out string) string {
		path := filepath.Join(t.TempDir(), "job.json")
		must(t, os.WriteFile(path, fmt.Appendf(nil, `{"data": %q, "out": %q, %s}`, data, out, keys), 0o600))
		return path
	}
	local := t.TempDir()
	begin(t, program("ptd"), "tune", "--spec", writeSpec(data, local)).ends(0, "fits to cross-validate")

	workers := []*worker{c.startWorker(t), c.startWorker(t)}
	uploaded := c.upload(t, data, "in put/100%25 real.csv")
	starter(t, "tune", "--spec", writeSpec(uploaded, bucket("starter"))).ends(0, " fits")
	c.requireSameRun(t, local, bucket("starter"))
	if workers[0].outcomes.Load() == 0 || workers[1].outcomes.Load() == 0 {
		t.Error("want both workers to do tasks, but one did none")
	}
	if downloads := workers[0].downloads.Load() + workers[1].downloads.Load(); downloads != 1 {
		t.Errorf("the tensor was downloaded %d times; want once, by the worker that did not prepare", downloads)
	}

	temporal := servertest.Require(t, servers.TemporalProgram)
	begin(t, temporal, "workflow", "start", "--task-queue", "ptd", "--type", "Tune", "--workflow-id", "raw",
		"--input-file", writeSpec(uploaded, bucket("raw"))).ends(0, "")
	var returned map[string]json.RawMessage
	must(t, c.temporal.GetWorkflow(t.Context(), "raw", "").Get(t.Context(), &returned))
	c.requireSameRun(t, local, bucket("raw"))
	hasChoice := returned["selected"] != nil && returned["cv"] != nil
	if string(returned["out"]) != `"s3://ptd/raw"` || string(returned["rank"]) != "3" || !hasChoice {
		t.Errorf("the workflow returned %s; want its out, rank 3, selected and cv", returned)
	}

	// The stall makes sure that the worker dies with a task in hand.
	half := workers[0].outcomes.Load() + workers[0].outcomes.Load()/4
	run := starter(t, "tune", "--id", "killed", "--spec", writeSpec(data, bucket("killed")))
	eventually(t, "the job is half done", func() bool { return workers[0].outcomes.Load() >= half })
	workers[0].stalled.Store(true)
	eventually(t, "the worker holds a task", func() bool { return workers[0].refused.Load() > 0 })
	workers[0].Kill()
	run.ends(0, "")
	c.requireSameRun(t, local, bucket("killed"))
	events := c.history(t, "killed", "")
	if !slices.ContainsFunc(events, func(e *historypb.HistoryEvent) bool {
		return e.GetEventType() == enums.EVENT_TYPE_ACTIVITY_TASK_TIMED_OUT
	}) {
		t.Error("want a task lost with the worker, but none timed out")
	}
	if strings.Contains(fmt.Sprint(events), c.s3.Secret) {
		t.Error("want no secret in the history, but it is there")
	}
}
