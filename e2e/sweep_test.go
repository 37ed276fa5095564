package e2e

import (
	"encoding/csv"
	"fmt"
	"slices"
	"strings"
	"testing"

	"go.temporal.io/api/enums/v1"

	"github.com/ptd/ptd/internal/servers"
)

// tinyTable is a different 6×3 table for each number.
func tinyTable(number int) string {
	table := "row,a,b,c\n"
	for row := 1; row <= 6; row++ {
		table += fmt.Sprintf("%d,%d,%d,%d\n", row, row+number, 2*row+row%2, 3*row)
	}
	return table
}

var tinySettings = strings.Fields(
	"--modes row --values a,b,c --search grid --rank 1 --penalty fused,none --grid 2 --batch 2 --folds 1 --holdout 0.3")

func tinySweep(prefix, out string, more ...string) []string {
	return slices.Concat([]string{"sweep", prefix, "--out", out}, tinySettings, more)
}

// summary returns each data set's row, by its name.
func (c *cluster) summary(t *testing.T, out string) map[string]string {
	t.Helper()
	rows, err := csv.NewReader(strings.NewReader(c.read(t, out+"/summary.csv"))).ReadAll()
	must(t, err)
	byName := map[string]string{}
	for _, row := range rows[1:] {
		byName[row[0]] = strings.Join(row[1:], "|")
	}
	return byName
}

func anyContains(texts []string, part string) bool {
	return slices.ContainsFunc(texts, func(text string) bool { return strings.Contains(text, part) })
}

func TestSweep(t *testing.T) {
	c := newCluster(t, servers.Versity)
	w, out := c.startWorker(t, "--cores", "4"), bucket("data/runs")
	for key, contents := range map[string]string{
		"a.csv": tinyTable(1), "deep/b 100%.csv": tinyTable(2), "=c[1].csv": tinyTable(3),
		"theirs.csv": tinyTable(4), "bad.csv": "row,a,b,c\n1,2,3,many\n",
		"notes.md": "not data", ".hidden.csv": "", "old/result.json": "{}", "old/scores.csv": "",
	} {
		c.put(t, "data/"+key, contents)
	}
	starter(t, "fit", bucket("data/theirs.csv"), "--modes", "row", "--values", "a,b", "--rank", "1",
		"--out", out+"/theirs.csv").ends(0, "")
	sweep := tinySweep(bucket("data/"), out, "--id", "sweep", "--parallel", "2")
	requireSays(t, starter(t, sweep...).ends(1, "2 of the 5 data sets failed"), "3 tuned, 0 reused")
	rows := c.summary(t, out)
	requireSays(t, rows["bad.csv"], "failed|", `"many" is not a number`)
	requireSays(t, rows["theirs.csv"], "failed|", "the result of a different job")
	requireSays(t, rows["deep/b 100%.csv"]+rows["'=c[1].csv"], "ok|false|1|fused none|", "runs/=c[1].csv")
	c.requireReplay(t, "sweep", "sweep")
	running, most := 0, 0
	for _, event := range c.history(t, "sweep", "") {
		switch event.GetEventType() {
		case enums.EVENT_TYPE_START_CHILD_WORKFLOW_EXECUTION_INITIATED:
			running++
		case enums.EVENT_TYPE_CHILD_WORKFLOW_EXECUTION_COMPLETED, enums.EVENT_TYPE_CHILD_WORKFLOW_EXECUTION_FAILED:
			running--
		}
		most = max(most, running)
	}
	if most != 2 {
		t.Errorf("%d jobs ran at once; want 2", most)
	}

	outcomes := w.outcomes.Load()
	requireSays(t, starter(t, sweep...).ends(1, ""), "0 tuned, 3 reused")
	if w.outcomes.Load() != outcomes {
		t.Error("want the second sweep to fit nothing")
	}
	c.put(t, "data/a.csv", tinyTable(9))
	c.put(t, "data/bad.csv", tinyTable(5))
	requireSays(t, starter(t, sweep...).ends(1, ""), "2 tuned, 2 reused, 1 failed")
	if c.summary(t, out)["a.csv"] == rows["a.csv"] || anyContains(c.list(t, out), "/.") {
		t.Errorf("want a new result for the changed data set, and no working file among %v", c.list(t, out))
	}
	starter(t, tinySweep(bucket("empty"), out)...).ends(2, "has no data set")

	scheduled := tinySweep(bucket("data/deep/*.csv"), bucket("nightly"), "--schedule")
	starter(t, append(slices.Clone(scheduled), "never")...).ends(2, "cron expression")
	id := strings.TrimSpace(starter(t, append(slices.Clone(scheduled), "0 2 * * *")...).ends(0, ""))
	starter(t, append(scheduled, "@every 2s")...).ends(0, "")
	eventually(t, "the schedule has run", func() bool { return anyContains(c.list(t, bucket("nightly")), "summary.csv") })
	described, err := c.temporal.ScheduleClient().GetHandle(t.Context(), id).Describe(t.Context())
	must(t, err)
	overlap, nightly := described.Schedule.Policy.Overlap, c.summary(t, bucket("nightly"))
	if overlap != enums.SCHEDULE_OVERLAP_POLICY_SKIP || len(nightly) != 1 {
		t.Errorf("got the overlap policy %v and the summary %v; want skip, and one row", overlap, nightly)
	}
	starter(t, "cancel", "--schedule", bucket("nightly")).ends(0, "")
}
