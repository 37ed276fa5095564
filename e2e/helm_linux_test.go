package e2e

import (
	"net/http"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/ptd/ptd/internal/servers"
	"github.com/ptd/ptd/internal/servers/servertest"
	"github.com/ptd/ptd/internal/store"
)

// everyReleasedOption turns on all that the release's chart leaves off.
const everyReleasedOption = "autoscaling.enabled=true,serviceMonitor.enabled=true,s3.caSecret=s3,worker.cores=3," +
	"temporal.tls.caSecret=ca,temporal.tls.clientSecret=me,nodeSelector.pool=fits,podLabels.team=lab"

func startKubernetesWithOperators(t *testing.T) *kubernetes {
	t.Helper()
	k := startKubernetes(t)
	k.defineKind("keda.sh", "v1alpha1", "ScaledObject")
	k.defineKind("keda.sh", "v1alpha1", "TriggerAuthentication")
	k.defineKind("monitoring.coreos.com", "v1", "ServiceMonitor")
	k.defineKind("monitoring.coreos.com", "v1", "PrometheusRule")
	return k
}

func TestTheChartInstallsUpgradesAndUninstallsUnderTheRestrictedLevel(t *testing.T) {
	k := startKubernetesWithOperators(t)
	minio, aws := filepath.Join(chart, "examples", "minio.yaml"), filepath.Join(chart, "examples", "aws.yaml")
	k.helm("install", "ptd", chart).ends(1, "repository")
	k.helm("install", "ptd", chart, "-f", minio, "--set", "replicas=3").ends(1, "replicas")
	k.mustHelm("install", "ptd", chart, "-f", minio)
	k.mustHelm("upgrade", "ptd", chart, "-f", aws, "--set", everyReleasedOption, "-f", valuesFile(t, `
autoscaling: {minReplicas: 0}
prometheusRule: {enabled: true}
grafanaDashboard: {enabled: true}
extraVolumes: [{name: data, persistentVolumeClaim: {claimName: data}}]
extraVolumeMounts: [{name: data, mountPath: /data}]
topologySpreadConstraints: [{maxSkew: 1, topologyKey: zone, whenUnsatisfiable: ScheduleAnyway}]`))
	k.mustHelm("upgrade", "ptd", chart, "-f", aws, "--set", "sweep.schedule=")
	k.mustHelm("upgrade", "ptd", chart, "-f", aws, "--set", "sweep.schedule=,image.tag=next")
	k.helm("upgrade", "ptd", chart, "-f", minio, "--set", "securityContext.allowPrivilegeEscalation=true").
		ends(0, "PodSecurity")
	k.mustHelm("uninstall", "ptd")
	requireSays(t, k.mustCall(http.MethodGet, labApps+"deployments", "", ""), `"items":[]`)
}

// With --reuse-values the templates see the release's defaults, which lack every value added since.
func TestTheReleasesChartUpgradesToOursWithItsOwnValues(t *testing.T) {
	released := filepath.Join(servertest.Release(t), "helm", "ptd")
	k := startKubernetesWithOperators(t)
	for name, values := range map[string][]string{
		"plain": {"-f", filepath.Join(released, "examples", "minio.yaml")},
		"full":  {"-f", filepath.Join(released, "examples", "aws.yaml"), "--set", everyReleasedOption},
	} {
		k.mustHelm(append([]string{"install", name, released}, values...)...)
		before := parseManifests(t, k.helm("get", "manifest", name).ends(0, ""))
		k.mustHelm("upgrade", name, chart, "--reuse-values")
		after := parseManifests(t, k.helm("get", "manifest", name).ends(0, ""))
		for object := range before {
			if after[object] == nil {
				t.Errorf("%s: want the release's %s to remain", name, object)
			}
		}
		for _, list := range []string{"args", "env", "volumeMounts"} {
			path := "Deployment/" + name + "-ptd spec.template.spec.containers.0." + list
			for _, item := range before.items(t, path) {
				if !slices.Contains(after.items(t, path), item) {
					t.Errorf("%s: want the release's %s in %s", path, item, after.at(t, path))
				}
			}
		}
		k.mustHelm(append([]string{"upgrade", name, chart}, values...)...)
	}
}

func TestTheTrialStackRunsJobsThroughTheCommandsThatItRenders(t *testing.T) {
	servertest.Require(t, servers.TemporalProgram)
	servertest.Require(t, servers.Versity)
	k := startKubernetes(t)
	node := &kubelet{kubernetes: k, services: map[string]string{}}
	k.mustHelm("install", "ptd", chart, "--set", "image.repository=ptd,trial.enabled=true,temporal.namespace=lab")
	trial := node.placeTemplate(labApps + "deployments/ptd-trial")

	// A second release uses the first one's servers as it would your own, and sweeps.
	k.mustHelm("install", "own", chart, "-f", valuesFile(t, `
temporal: {address: "ptd-trial:7233", namespace: lab, taskQueue: own}
s3: {endpoint: "http://ptd-trial:9000", existingSecret: ptd-trial, allowedBuckets: [ptd]}
sweep: {enabled: true, prefix: "s3://ptd/data", out: "s3://ptd/swept", spec: {rank: 1}}`))
	const sweepJob = labBatch + "jobs/own-ptd-sweep-1"
	sweep := node.placeTemplate(sweepJob)
	outage, output := sweep.run() // the servers have not started
	if outage == 0 || k.failsJob(sweepJob, outage) {
		t.Errorf("want a failure that the Job retries, got exit %d: %s", outage, output)
	}

	trial.serve()
	k.mustHelm("upgrade", "ptd", chart, "--reuse-values") // this must keep the key that the S3 server has read
	worker := node.placeTemplate(labApps + "deployments/ptd")
	worker.serve()
	test := k.helm("test", "ptd")
	requireSays(t, node.runTestPod("ptd-test"), "rank 1", "s3://ptd/runs/helm-test/")
	requireSays(t, test.ends(0, ""), "Succeeded")

	_, metrics := get("http://" + worker.address("monitor") + "/metrics")
	requireChartsMetrics(t, metrics)

	node.placeTemplate(labApps + "deployments/own-ptd").serve()
	servertest.Use(t, sweep.settings(sweep.Spec.Containers[0])...)
	data := store.Bytes([]byte(textOf(t, smallJob(t)()[1])))
	must(t, store.New(store.Policy{}).Put(t.Context(), "s3://ptd/data/y.npy", data, store.Any))
	if status, output := sweep.run(); status != 0 || !strings.Contains(output, "1 tuned") {
		t.Errorf("want the sweep to tune its data set, got exit %d: %s", status, output)
	}
}

// failsJob reports whether a Job gives up when its pod exits with a status.
func (k *kubernetes) failsJob(path string, status int) bool {
	var job struct {
		Spec struct {
			PodFailurePolicy struct {
				Rules []struct {
					Action      string
					OnExitCodes struct{ Values []int }
				}
			}
		}
	}
	k.read(path, &job)
	for _, rule := range job.Spec.PodFailurePolicy.Rules {
		if rule.Action == "FailJob" && slices.Contains(rule.OnExitCodes.Values, status) {
			return true
		}
	}
	return false
}
