package e2e

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/ptd/ptd/internal/servers/servertest"
)

const monitored = `serviceMonitor: {enabled: true}
prometheusRule: {enabled: true}
grafanaDashboard: {enabled: true}
`

func TestTheChartsAlertsFireWhenTheyShould(t *testing.T) {
	promtool := servertest.Tool(t, "promtool")
	rules := manifestsWith(t, monitored).at(t, "PrometheusRule/ptd spec")
	cases := textOf(t, filepath.Join("testdata", "alerts.yaml"))
	t.Chdir(t.TempDir())
	must(t, os.WriteFile("rules.json", []byte(rules), 0o600))
	must(t, os.WriteFile("cases.yaml", []byte(cases), 0o600))
	runLine(t, promtool, "check rules --lint-fatal rules.json")
	runLine(t, promtool, "test rules cases.yaml")

	toZero := manifestsWith(t, monitored+"autoscaling: {enabled: true, minReplicas: 0}").
		at(t, "PrometheusRule/ptd spec")
	if strings.Contains(toZero, "PtdNoWorker") || !strings.Contains(toZero, "PtdWorkerSick") {
		t.Errorf("want every alert but PtdNoWorker where workers scale to zero, got %s", toZero)
	}
}

func TestTheDashboardsQueriesParse(t *testing.T) {
	promtool := servertest.Tool(t, "promtool")
	var files map[string]string
	must(t, json.Unmarshal([]byte(manifestsWith(t, monitored).at(t, "ConfigMap/ptd-dashboard data")), &files))
	var dashboard struct {
		Panels []struct{ Targets []struct{ Expr string } }
	}
	must(t, json.Unmarshal([]byte(files["ptd.json"]), &dashboard))
	rules := "groups:\n- name: dashboard\n  rules:\n"
	queries := 0
	for _, panel := range dashboard.Panels {
		for _, target := range panel.Targets {
			queries++
			query := strings.ReplaceAll(target.Expr, "$__rate_interval", "5m")
			rules += fmt.Sprintf("  - {record: query_%d, expr: %q}\n", queries, query)
		}
	}
	if queries == 0 {
		t.Fatal("want a dashboard with queries, got none")
	}
	t.Chdir(t.TempDir())
	must(t, os.WriteFile("rules.yaml", []byte(rules), 0o600))
	requireSays(t, runLine(t, promtool, "check rules rules.yaml"), fmt.Sprint(queries, " rules found"))
}

// requireChartsMetrics requires a worker's page of metrics, after a job, to have all that the chart's files query.
// The SDK makes its counters of failures only at the first one.
func requireChartsMetrics(t *testing.T, page string) {
	t.Helper()
	queried := regexp.MustCompile(`((?:ptd|process|temporal)_\w+)\{`)
	for _, file := range []string{"alerts.yaml", "dashboard.json"} {
		for _, match := range queried.FindAllStringSubmatch(textOf(t, filepath.Join(chart, "files", file)), -1) {
			name := match[1]
			isServed := strings.Contains(page, "\n"+name+" ") || strings.Contains(page, "\n"+name+"{")
			if !isServed && !strings.Contains(name, "_fail") {
				t.Errorf("%s queries %s; want the worker to serve it", file, name)
			}
		}
	}
}
