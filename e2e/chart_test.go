package e2e

import (
	"encoding/json"
	"errors"
	"io"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"go.temporal.io/api/enums/v1"
	"go.temporal.io/api/taskqueue/v1"
	"go.temporal.io/api/workflowservice/v1"
	"go.temporal.io/sdk/client"
	"go.yaml.in/yaml/v3"

	"github.com/ptd/ptd/internal/build"
	"github.com/ptd/ptd/internal/servers/servertest"
	"github.com/ptd/ptd/workflows"
)

var chart = filepath.Join(servertest.Root(), "helm", "ptd")

func helm(t *testing.T, args ...string) *command {
	t.Helper()
	for _, name := range []string{"HELM_CACHE_HOME", "HELM_CONFIG_HOME", "HELM_DATA_HOME", "KUBECACHEDIR"} {
		t.Setenv(name, t.TempDir())
	}
	t.Setenv("KUBECONFIG", os.DevNull)
	return begin(t, servertest.Tool(t, "helm"), args...)
}

// valuesFile writes the given values, with an image's repository if they have no image.
// It is a file because only there does Helm read a whole number as a float.
func valuesFile(t *testing.T, values string) string {
	t.Helper()
	if !strings.Contains(values, "image:") {
		values = "image: {repository: ptd}\n" + values
	}
	path := filepath.Join(t.TempDir(), "values.yaml")
	must(t, os.WriteFile(path, []byte(values), 0o600))
	return path
}

func templateWith(t *testing.T, values string) *command {
	t.Helper()
	return helm(t, "template", "ptd", chart, "--namespace", "lab", "-f", valuesFile(t, values))
}

// manifests holds rendered objects by their Kind/name.
type manifests map[string]any

func manifestsWith(t *testing.T, values string) manifests {
	t.Helper()
	return parseManifests(t, templateWith(t, values).ends(0, ""))
}

func parseManifests(t *testing.T, rendered string) manifests {
	t.Helper()
	objects := manifests{}
	documents := yaml.NewDecoder(strings.NewReader(rendered))
	for {
		var object map[string]any
		err := documents.Decode(&object)
		if errors.Is(err, io.EOF) {
			return objects
		}
		must(t, err)
		if metadata, ok := object["metadata"].(map[string]any); ok {
			objects[object["kind"].(string)+"/"+metadata["name"].(string)] = object
		}
	}
}

// at returns as JSON the value at a path such as "Service/ptd spec.ports.0", which is null if there is none.
func (m manifests) at(t *testing.T, path string) string {
	t.Helper()
	steps := strings.FieldsFunc(path, func(r rune) bool { return r == ' ' || r == '.' })
	value := m[steps[0]]
	for _, step := range steps[1:] {
		list, _ := value.([]any)
		fields, _ := value.(map[string]any)
		value = fields[step]
		index, err := strconv.Atoi(step)
		if err == nil && index < len(list) {
			value = list[index]
		}
	}
	document, err := json.Marshal(value)
	must(t, err)
	return string(document)
}

// items returns as JSON each item of the list at a path.
func (m manifests) items(t *testing.T, path string) (items []string) {
	t.Helper()
	var list []json.RawMessage
	must(t, json.Unmarshal([]byte(m.at(t, path)), &list))
	for _, item := range list {
		items = append(items, string(item))
	}
	return items
}

func TestTheChartRendersItsValues(t *testing.T) {
	const (
		pod      = "Deployment/ptd spec.template.spec."
		image    = pod + "containers.0.image"
		triggers = "ScaledObject/ptd spec.triggers."
		scaling  = "autoscaling: {enabled: true}\n"
		apiKey   = "apiKey: {existingSecret: key}"
	)
	for _, test := range []struct {
		name, values string
		// want has some of the JSON at each path.
		want map[string]string
	}{
		{"the defaults", "", map[string]string{
			image: `"ptd:` + build.Version + `"`, "Deployment/ptd-trial": "null", "Pod/ptd-test": "null",
			"PrometheusRule/ptd": "null", "ConfigMap/ptd-dashboard": "null",
		}},
		{"a numeric tag", "image: {repository: ptd, tag: 20261225}", map[string]string{image: `"ptd:20261225"`}},
		{"a tag of 0", "image: {repository: ptd, tag: 0}", map[string]string{image: `"ptd:0"`}},
		{"other large numbers", "autoscaling: {enabled: true, targetQueueSize: 20000000}", map[string]string{
			triggers + "0.metadata.targetQueueSize": `"20000000"`,
		}},
		{"extra volumes", `
extraVolumes: [{name: data, emptyDir: {}}]
extraVolumeMounts: [{name: data, mountPath: /data}]
worker: {extraArgs: [--allow-dir=/data]}`, map[string]string{
			pod + "volumes.1.name":                        `"data"`,
			pod + "containers.0.volumeMounts.1.mountPath": `"/data"`,
			pod + "containers.0.args":                     `"--allow-dir=/data"`,
		}},
		{"topology spread", "topologySpreadConstraints: [{maxSkew: 1}, {labelSelector: {matchLabels: {a: b}}}]",
			map[string]string{
				pod + "topologySpreadConstraints.0.labelSelector": `"app.kubernetes.io/component":"worker"`,
				pod + "topologySpreadConstraints.1.labelSelector": `{"matchLabels":{"a":"b"}}`,
			}},
		{"a test in an allowed bucket", "s3: {allowedBuckets: [lab]}", map[string]string{
			"Pod/ptd-test spec.containers.0.args": `"--out=s3://lab/runs/helm-test/$(POD_UID)"`,
		}},
		{"busy workers count and KEDA gets a full name", scaling, map[string]string{
			triggers + "0.metadata.endpoint": `"temporal-frontend.lab.svc:7233"`,
			triggers + "1":                   `{"metadata":{"value":"70"},"metricType":"Utilization","type":"cpu"}`,
		}},
		{"no CPU to measure against", scaling + "resources: {requests: {cpu: null}, limits: {cpu: null}}",
			map[string]string{triggers + "0.type": `"temporal"`, triggers + "1": "null"}},
		{"KEDA never dials without TLS", scaling + "temporal: {tls: {caSecret: ca}}", map[string]string{
			triggers + "0.type": `"cpu"`, "TriggerAuthentication/ptd": "null",
		}},
		{"nor with a public CA", scaling + "temporal: {tls: {enabled: true}}",
			map[string]string{triggers + "0.type": `"cpu"`}},
		{"KEDA would ignore the CA", scaling + "temporal: {tls: {caSecret: ca}, " + apiKey + "}",
			map[string]string{triggers + "0.type": `"cpu"`}},
		{"KEDA has the CA", "autoscaling: {enabled: true, kedaTrustsCA: true}\n" +
			"temporal: {tls: {caSecret: ca}, " + apiKey + "}", map[string]string{
			triggers + "0.authenticationRef":      `{"name":"ptd"}`,
			triggers + "0.metadata.tlsServerName": `"temporal-frontend"`,
		}},
		{"KEDA has a client certificate", scaling + "temporal: {tls: {caSecret: ca, clientSecret: me}}",
			map[string]string{
				triggers + "0.type": `"temporal"`,
				"TriggerAuthentication/ptd spec.secretTargetRef": `{"key":"ca.crt","name":"ca","parameter":"ca"}`,
			}},
	} {
		t.Run(test.name, func(t *testing.T) {
			objects := manifestsWith(t, test.values)
			for path, want := range test.want {
				got := objects.at(t, path)
				if !strings.Contains(got, want) || want == "null" && got != "null" {
					t.Errorf("%s is %s; want %s", path, got, want)
				}
			}
		})
	}
}

func TestTheChartRefusesValuesThatCannotWork(t *testing.T) {
	const (
		trial  = "trial: {enabled: true}\n"
		toZero = "autoscaling: {enabled: true, minReplicas: 0}\n"
		sweep  = "sweep: {enabled: true, prefix: 's3://lab/in', out: 's3://other/out'}\n"
	)
	for values, want := range map[string]string{
		"image: {repository: ptd, tag: 1.10}":              "tag",
		"image: {repository: ptd, tag: 12345678901234567}": "tag",
		"cache: {size: 1Gi, volumeSize: 1G}":               "cache.size is over cache.volumeSize",
		"prometheusRule: {enabled: true}":                  "needs serviceMonitor.enabled",
		"autoscaling: {enabled: true, minReplicas: 11}":    "maxReplicas must be at least",
		sweep + "s3: {allowedBuckets: [lab]}":              "sweep.out is in the bucket other",
		trial + sweep:                                      "the trial's only bucket is ptd",
		trial + "temporal: {address: 'mine:7233'}":         "leave out either it or temporal.address",
		trial + "temporal: {tls: {enabled: true}}":         "leave out either it or temporal.tls",
		trial + "s3: {endpoint: 'http://mine'}":            "leave out either it or s3.endpoint",
		toZero + "temporal: {tls: {caSecret: ca}}":         "KEDA would dial Temporal without TLS",
		toZero + "temporal: {taskQueue: a b}":              "KEDA needs a temporal.taskQueue of letters",

		"autoscaling: {enabled: true, targetCPU: 0}\ntemporal: {tls: {enabled: true}}": "no targetCPU",
	} {
		templateWith(t, values).ends(1, want)
	}
}

func TestTheChartsNotesWarnOfWhatWillNotWork(t *testing.T) {
	for values, want := range map[string]string{
		"autoscaling: {enabled: true}":                                 "KEDA 2.19 or later",
		"autoscaling: {enabled: true, minReplicas: 0}":                 "KEDA 2.21 or later",
		"autoscaling: {enabled: true, targetCPU: 0}":                   "busy workers are scaled in",
		"autoscaling: {enabled: true}\ntemporal: {tls: {caSecret: a}}": "scale on their CPU alone",
		"s3: {endpoint: 'http://mine', caSecret: a}":                   "s3.caSecret has no effect",
		"serviceAccount: {create: false, annotations: {a: b}}":         "annotations has no effect",
	} {
		install := helm(t, "install", "ptd", chart, "--dry-run=client", "-f", valuesFile(t, values))
		requireSays(t, install.ends(0, ""), want)
	}
}

// This asks Temporal what KEDA's scaler would, of a job that no worker has touched.
func TestANewJobWakesWorkersThatScaledToZero(t *testing.T) {
	var trigger struct{ Namespace, TaskQueue, QueueTypes, IncludeRunningWorkflowCount string }
	objects := manifestsWith(t, "autoscaling: {enabled: true, minReplicas: 0}")
	must(t, json.Unmarshal([]byte(objects.at(t, "ScaledObject/ptd spec.triggers.0.metadata")), &trigger))
	if trigger.IncludeRunningWorkflowCount != "true" {
		t.Errorf("want a running job to keep the last worker, got the trigger %+v", trigger)
	}
	temporal, err := servertest.Temporal(t).Dial(t.Context())
	must(t, err)
	defer temporal.Close()
	_, err = temporal.ExecuteWorkflow(t.Context(), client.StartWorkflowOptions{TaskQueue: workflows.TaskQueue}, "Tune")
	must(t, err)
	types := map[string]enums.TaskQueueType{
		"workflow": enums.TASK_QUEUE_TYPE_WORKFLOW, "activity": enums.TASK_QUEUE_TYPE_ACTIVITY,
	}
	eventually(t, "the queues "+trigger.QueueTypes+" have a backlog", func() bool {
		var backlog int64
		for name := range strings.SplitSeq(trigger.QueueTypes, ",") {
			request := &workflowservice.DescribeTaskQueueRequest{
				Namespace: trigger.Namespace, TaskQueue: &taskqueue.TaskQueue{Name: trigger.TaskQueue},
				TaskQueueType: types[name], ReportStats: true,
			}
			queue, err := temporal.WorkflowService().DescribeTaskQueue(t.Context(), request)
			must(t, err)
			backlog += queue.GetStats().GetApproximateBacklogCount()
		}
		return backlog > 0
	})
}
