package e2e

import (
	"crypto/rand"
	"crypto/rsa"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"

	"github.com/ptd/ptd/internal/build"
	"github.com/ptd/ptd/internal/servers"
	"github.com/ptd/ptd/internal/servers/servertest"
)

var chart = filepath.Join(servertest.Root(), "helm", "ptd")

// kubernetes is a real API server, with no nodes.
type kubernetes struct{ url, token, config string }

func startKubernetes(t *testing.T) *kubernetes {
	t.Helper()
	folder, etcd, peer, address := t.TempDir(), "http://"+freeAddress(t), "http://"+freeAddress(t), freeAddress(t)
	k := &kubernetes{url: "https://" + address, token: rand.Text(), config: filepath.Join(folder, "config")}
	signing, err := rsa.GenerateKey(rand.Reader, 2048)
	must(t, err)
	for name, contents := range map[string]string{
		"key":    string(pem.EncodeToMemory(&pem.Block{Type: "RSA PRIVATE KEY", Bytes: x509.MarshalPKCS1PrivateKey(signing)})),
		"tokens": k.token + ",admin,1,system:masters\n",
		"config": fmt.Sprintf(`{apiVersion: v1, kind: Config, current-context: a, contexts: [{name: a, context: {cluster: a, user: a}}],
  clusters: [{name: a, cluster: {server: %q, insecure-skip-tls-verify: true}}], users: [{name: a, user: {token: %q}}]}`, k.url, k.token),
	} {
		must(t, os.WriteFile(filepath.Join(folder, name), []byte(contents), 0o600))
	}
	_, port, _ := net.SplitHostPort(address)
	key := filepath.Join(folder, "key")
	for _, line := range [][]string{
		{"etcd", "--data-dir=" + filepath.Join(folder, "etcd"), "--listen-client-urls=" + etcd, "--advertise-client-urls=" + etcd, "--listen-peer-urls=" + peer, "--initial-advertise-peer-urls=" + peer, "--initial-cluster=default=" + peer},
		{
			"kube-apiserver", "--etcd-servers=" + etcd, "--bind-address=127.0.0.1", "--advertise-address=127.0.0.1", "--secure-port=" + port, "--endpoint-reconciler-type=none",
			"--cert-dir=" + folder, "--service-account-issuer=" + k.url, "--service-account-key-file=" + key, "--service-account-signing-key-file=" + key,
			"--token-auth-file=" + filepath.Join(folder, "tokens"), "--service-cluster-ip-range=10.0.0.0/24",
		},
	} {
		process, err := servers.Start(filepath.Join(folder, line[0]+".log"), nil, servertest.Tool(t, line[0]), line[1:]...)
		must(t, err)
		t.Cleanup(process.Kill)
	}
	eventually(t, "Kubernetes is ready", func() bool { status, _ := k.call(http.MethodGet, "/readyz", ""); return status == http.StatusOK })
	return k
}

func (k *kubernetes) call(method, path, body string) (int, string) {
	request, _ := http.NewRequest(method, k.url+path, strings.NewReader(body))
	request.Header = http.Header{"Authorization": {"Bearer " + k.token}, "Content-Type": {"application/yaml"}}
	response, err := (&http.Transport{TLSClientConfig: &tls.Config{InsecureSkipVerify: true}, DisableKeepAlives: true}).RoundTrip(request)
	if err != nil {
		return 0, err.Error()
	}
	defer func() { _ = response.Body.Close() }()
	answer, _ := io.ReadAll(response.Body)
	return response.StatusCode, string(answer)
}

func (k *kubernetes) create(t *testing.T, path, body string) {
	t.Helper()
	if status, answer := k.call(http.MethodPost, path, body); status != http.StatusCreated {
		t.Fatalf("%s: %d %s", path, status, answer)
	}
}

func helm(t *testing.T, args ...string) *command {
	t.Helper()
	for _, name := range []string{"HELM_CACHE_HOME", "HELM_CONFIG_HOME", "HELM_DATA_HOME", "KUBECACHEDIR"} {
		t.Setenv(name, t.TempDir())
	}
	return begin(t, servertest.Tool(t, "helm"), args...)
}

func TestTheChartInstallsUpgradesAndUninstallsUnderTheRestrictedLevel(t *testing.T) {
	servertest.Tool(t, "helm")
	k := startKubernetes(t)
	k.create(t, "/api/v1/namespaces", "{apiVersion: v1, kind: Namespace, metadata: {name: lab, labels: {pod-security.kubernetes.io/enforce: restricted, pod-security.kubernetes.io/warn: restricted}}}")
	// These stand for the operators' own definitions, so their objects' fields go unchecked.
	for _, kind := range [][3]string{{"keda.sh", "v1alpha1", "ScaledObject"}, {"keda.sh", "v1alpha1", "TriggerAuthentication"}, {"monitoring.coreos.com", "v1", "ServiceMonitor"}} {
		k.create(t, "/apis/apiextensions.k8s.io/v1/customresourcedefinitions", fmt.Sprintf(`{apiVersion: apiextensions.k8s.io/v1, kind: CustomResourceDefinition, metadata: {name: %[4]ss.%[1]s},
  spec: {group: %[1]s, scope: Namespaced, names: {kind: %[3]s, plural: %[4]ss}, versions: [{name: %[2]s, served: true, storage: true,
  schema: {openAPIV3Schema: {type: object, x-kubernetes-preserve-unknown-fields: true}}}]}}`, kind[0], kind[1], kind[2], strings.ToLower(kind[2])))
	}
	run := func(status int, args ...string) string {
		c := helm(t, append(args, "--kubeconfig", k.config, "--namespace", "lab")...)
		c.ends(status, "")
		return c.stderr.String()
	}
	requireSays(t, run(1, "install", "ptd", chart), "repository")
	minio, aws := filepath.Join(chart, "examples", "minio.yaml"), filepath.Join(chart, "examples", "aws.yaml")
	requireSays(t, run(1, "install", "ptd", chart, "-f", minio, "--set", "replicas=3"), "replicas")
	everything := "autoscaling.enabled=true,serviceMonitor.enabled=true,temporal.tls.caSecret=ca,temporal.tls.clientSecret=me,s3.caSecret=s3,worker.cores=3,nodeSelector.pool=fits,podLabels.team=lab"
	for _, args := range [][]string{
		{"install", "ptd", chart, "-f", minio},
		{"upgrade", "ptd", chart, "-f", aws, "--set", everything},
		{"upgrade", "ptd", chart, "-f", aws, "--set", "sweep.schedule="},
		{"upgrade", "ptd", chart, "-f", aws, "--set", "sweep.schedule=,image.tag=next"},
	} {
		if warnings := run(0, args...); warnings != "" {
			t.Errorf("%v: %s", args, warnings)
		}
	}
	requireSays(t, run(0, "upgrade", "ptd", chart, "-f", minio, "--set", "securityContext.allowPrivilegeEscalation=true"), "PodSecurity")
	run(0, "uninstall", "ptd")
	if _, left := k.call(http.MethodGet, "/apis/apps/v1/namespaces/lab/deployments", ""); !strings.Contains(left, `"items":[]`) {
		t.Errorf("after uninstalling: %s", left)
	}
}

type container struct {
	Image         string
	Command, Args []string
	Env           []struct {
		Name, Value string
		ValueFrom   struct {
			SecretKeyRef struct{ Key string } `yaml:"secretKeyRef"`
		} `yaml:"valueFrom"`
	}
	ReadinessProbe struct {
		HTTPGet struct{ Path string } `yaml:"httpGet"`
	} `yaml:"readinessProbe"`
}

// environment does what the kubelet would, with a Secret that holds the given settings.
func (c container) environment(secret []string) (settings []string) {
	for _, variable := range c.Env {
		if key := variable.ValueFrom.SecretKeyRef.Key; key != "" {
			_, variable.Value, _ = strings.Cut(secret[slices.IndexFunc(secret, func(setting string) bool { return strings.HasPrefix(setting, key+"=") })], "=")
		}
		settings = append(settings, variable.Name+"="+variable.Value)
	}
	return settings
}

func TestTheChartsOwnArgumentsAndEnvironmentRunAJob(t *testing.T) {
	servertest.Tool(t, "helm")
	c, address := newCluster(t, servers.MinIO), freeAddress(t)
	host, port, _ := net.SplitHostPort(address)
	values := fmt.Sprintf("image.repository=ptd,temporal.address=%s,temporal.taskQueue=charted,s3.endpoint=%s,s3.existingSecret=s3,s3.allowedBuckets={ptd},monitor.host=%s,monitor.port=%s,"+
		"sweep.enabled=true,sweep.prefix=s3://ptd/data,sweep.out=s3://ptd/swept,sweep.spec.rank=1", c.server.Address, c.s3.Endpoint, host, port)
	containers, specFile := map[string]container{}, filepath.Join(t.TempDir(), "spec.json")
	for documents := yaml.NewDecoder(strings.NewReader(helm(t, "template", chart, "--set", values).ends(0, ""))); ; {
		var object struct {
			Kind string
			Data map[string]string
			Spec struct {
				Template struct {
					Spec struct{ Containers []container }
				}
			}
		}
		if documents.Decode(&object) != nil {
			break
		}
		for _, found := range object.Spec.Template.Spec.Containers {
			containers[object.Kind] = found
		}
		if object.Kind == "ConfigMap" {
			must(t, os.WriteFile(specFile, []byte(object.Data["spec.json"]), 0o600))
		}
	}
	worker, sweep := containers["Deployment"], containers["Job"]
	if worker.Image != "ptd:"+build.Version {
		t.Errorf("the chart's image is %s, but %s is what is built", worker.Image, build.Version)
	}
	c.startPlainWorker(t, worker.environment(c.settings), program(filepath.Base(worker.Command[0])), worker.Args...)
	eventually(t, "the readiness probe passes", func() bool {
		status, _ := get("http://" + address + worker.ReadinessProbe.HTTPGet.Path)
		return status == http.StatusOK
	})
	job := smallJob(t)
	starter(t, job("--task-queue", "charted", "--out", bucket("run"))...).ends(0, "")

	c.upload(t, job()[1], "data/y.npy")
	servertest.Use(t, sweep.environment(c.settings)...)
	sweep.Args[slices.Index(sweep.Args, "--spec=/etc/ptd/sweep/spec.json")] = "--spec=" + specFile
	requireSays(t, begin(t, program(filepath.Base(sweep.Command[0])), sweep.Args...).ends(0, ""), "1 tuned")
}
