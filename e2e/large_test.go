package e2e

import (
	"flag"
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"go.temporal.io/api/enums/v1"

	"github.com/ptd/ptd/internal/servers"
)

var large = flag.Bool("large", false, "also run the tests of size, which take some minutes each")

func skipUnlessLarge(t *testing.T) {
	t.Helper()
	if !*large {
		t.Skip("this takes some minutes; run it with -large")
	}
}

func largeCluster(t *testing.T) *cluster {
	skipUnlessLarge(t)
	c := newCluster(t, servers.MinIO)
	for range 2 {
		c.startPlainWorker(t, c.settings, program("worker"), "--cores", "6")
	}
	return c
}

// tally counts events of one type over all of a workflow's runs, and returns the length of the longest history too.
func (c *cluster) tally(t *testing.T, id string, counted enums.EventType) (count, longest int) {
	for run, more := "", true; more; more = run != "" {
		events := c.history(t, id, run)
		for _, event := range events {
			if event.GetEventType() == counted {
				count++
			}
		}
		longest = max(longest, len(events))
		run = events[0].GetWorkflowExecutionStartedEventAttributes().GetContinuedExecutionRunId()
	}
	return count, longest
}

func TestLargeGrid(t *testing.T) {
	c, data := largeCluster(t), filepath.Join(t.TempDir(), "y.npy")
	begin(t, program("ptd"), "simulate", "--shape", "4,10,6", "--sigma", "0.1", "--out", data).ends(0, "")
	starter(t, "tune", data, "--rank", "1", "--penalty", "none,fused,fused", "--search", "grid", "--grid", "200",
		"--batch", "16", "--id", "large", "--out", bucket("large")).ends(0, "200000 fits")
	activities, longest := c.tally(t, "large", enums.EVENT_TYPE_ACTIVITY_TASK_SCHEDULED)
	rows := strings.Count(c.read(t, bucket("large/scores.csv")), "\n") - 1
	t.Logf("%d scores from %d activities; the longest history has %d events", rows, activities, longest)
	if rows != 200_000 || activities < 12_000 || longest > 10_000 {
		t.Error("want 200,000 scores from 12,000 activities or more, and no history over 10,000 events")
	}
}

func TestLargeGraph(t *testing.T) {
	const nodes, reach = 25_000, 20
	c, data := largeCluster(t), filepath.Join(t.TempDir(), "y.npy")
	begin(t, program("ptd"), "simulate", "--shape", fmt.Sprint("4,", nodes, ",4"), "--out", data).ends(0, "")
	edges := []byte("from,to\n")
	for edge := range nodes * reach {
		edges = fmt.Appendf(edges, "%d,%d\n", edge/reach+1, (edge/reach+1+edge%reach)%nodes+1)
	}
	tune := starter(t, "tune", data, "--rank", "1", "--penalty", "none,graph,none", "--lambda", "0,0/0.1,0",
		"--folds", "2", "--edges", "2="+c.put(t, "edges.csv", string(edges)), "--out", bucket("graph"))
	requireSays(t, tune.ends(0, ""), "graph λ=0.1")
}

func TestLargeSweep(t *testing.T) {
	c := largeCluster(t)
	bad := map[int]string{7: "", 600: "row,a,b,c\n1,2,3,many\n", 1099: "row,a,b\n1,2,3\n"}
	for number := range 1100 {
		contents, isBad := bad[number]
		if !isBad {
			contents = tinyTable(number)
		}
		c.put(t, fmt.Sprintf("data/%04d.csv", number), contents)
	}
	sweep := tinySweep(bucket("data"), bucket("runs"), "--parallel", "32", "--id", "sweep")
	requireSays(t, starter(t, sweep...).ends(1, ""), "1097 tuned, 0 reused, 3 failed")
	rows := c.summary(t, bucket("runs"))
	requireSays(t, rows["0007.csv"]+rows["0600.csv"]+rows["1099.csv"], "is empty", "is not a number", `has no column "c"`)
	if results := strings.Count(fmt.Sprint(c.list(t, bucket("runs"))), "/result.json"); results != 1097 {
		t.Errorf("got %d results; want 1097", results)
	}
	requireSays(t, starter(t, sweep...).ends(1, ""), "0 tuned, 1097 reused, 3 failed")
	if children, _ := c.tally(t, "sweep", enums.EVENT_TYPE_START_CHILD_WORKFLOW_EXECUTION_INITIATED); children != 3 {
		t.Errorf("the second sweep started %d jobs; want only the 3 that failed", children)
	}
}
