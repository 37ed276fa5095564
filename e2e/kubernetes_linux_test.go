package e2e

import (
	"crypto/rand"
	"crypto/rsa"
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"encoding/pem"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/ptd/ptd/internal/servers"
	"github.com/ptd/ptd/internal/servers/servertest"
)

// The API's paths to the namespace lab, which enforces the restricted Pod Security level.
const (
	labCore  = "/api/v1/namespaces/lab/"
	labApps  = "/apis/apps/v1/namespaces/lab/"
	labBatch = "/apis/batch/v1/namespaces/lab/"
)

// kubernetes is a real API server, with no nodes and no controllers.
type kubernetes struct {
	t                  *testing.T
	url, token, config string
}

func startKubernetes(t *testing.T) *kubernetes {
	t.Helper()
	servertest.Tool(t, "helm")
	folder := t.TempDir()
	file := func(name, contents string) string {
		path := filepath.Join(folder, name)
		must(t, os.WriteFile(path, []byte(contents), 0o600))
		return path
	}
	start := func(name string, args ...string) {
		process, err := servers.Start(filepath.Join(folder, name+".log"), nil, servertest.Tool(t, name), args...)
		must(t, err)
		t.Cleanup(process.Kill)
	}
	etcd, peer := "http://"+freeAddress(t), "http://"+freeAddress(t)
	start("etcd", "--data-dir="+filepath.Join(folder, "etcd"), "--unsafe-no-fsync",
		"--listen-client-urls="+etcd, "--advertise-client-urls="+etcd,
		"--listen-peer-urls="+peer, "--initial-advertise-peer-urls="+peer, "--initial-cluster=default="+peer)

	port := freePort(t)
	k := &kubernetes{t: t, url: "https://127.0.0.1:" + port, token: rand.Text()}
	k.config = file("config", fmt.Sprintf(`{apiVersion: v1, kind: Config, current-context: a,
  contexts: [{name: a, context: {cluster: a, user: a, namespace: lab}}],
  clusters: [{name: a, cluster: {server: %q, insecure-skip-tls-verify: true}}],
  users: [{name: a, user: {token: %q}}]}`, k.url, k.token))
	signing, err := rsa.GenerateKey(rand.Reader, 2048)
	must(t, err)
	block := &pem.Block{Type: "RSA PRIVATE KEY", Bytes: x509.MarshalPKCS1PrivateKey(signing)}
	key := file("key", string(pem.EncodeToMemory(block)))
	start("kube-apiserver", "--etcd-servers="+etcd, "--cert-dir="+folder, "--endpoint-reconciler-type=none",
		"--bind-address=127.0.0.1", "--advertise-address=127.0.0.1", "--secure-port="+port,
		"--service-account-issuer="+k.url, "--service-account-key-file="+key, "--service-account-signing-key-file="+key,
		"--token-auth-file="+file("tokens", k.token+",admin,1,system:masters\n"),
		"--service-cluster-ip-range=10.0.0.0/24")
	eventually(t, "Kubernetes is ready", func() bool { return k.has("/readyz") })

	k.create("/api/v1/namespaces", `{apiVersion: v1, kind: Namespace, metadata: {name: lab, labels: {
  pod-security.kubernetes.io/enforce: restricted, pod-security.kubernetes.io/warn: restricted}}}`)
	return k
}

func freePort(t *testing.T) string {
	t.Helper()
	_, port, err := net.SplitHostPort(freeAddress(t))
	must(t, err)
	return port
}

// defineKind stands in for an operator's own definition, so the fields of its objects go unchecked.
func (k *kubernetes) defineKind(group, version, kind string) {
	k.t.Helper()
	k.create("/apis/apiextensions.k8s.io/v1/customresourcedefinitions", fmt.Sprintf(`{
  apiVersion: apiextensions.k8s.io/v1, kind: CustomResourceDefinition, metadata: {name: %[4]s.%[1]s},
  spec: {group: %[1]s, scope: Namespaced, names: {kind: %[3]s, plural: %[4]s},
    versions: [{name: %[2]s, served: true, storage: true,
      schema: {openAPIV3Schema: {type: object, x-kubernetes-preserve-unknown-fields: true}}}]}}`,
		group, version, kind, strings.ToLower(kind)+"s"))
}

// call returns the status and the text of the answer, or 0 and the reason why there is none.
func (k *kubernetes) call(method, path, contentType, body string) (int, string) {
	request, err := http.NewRequest(method, k.url+path, strings.NewReader(body))
	must(k.t, err)
	request.Header = http.Header{"Authorization": {"Bearer " + k.token}, "Content-Type": {contentType}}
	transport := &http.Transport{TLSClientConfig: &tls.Config{InsecureSkipVerify: true}, DisableKeepAlives: true}
	response, err := transport.RoundTrip(request)
	if err != nil {
		return 0, err.Error()
	}
	defer func() { _ = response.Body.Close() }()
	answer, _ := io.ReadAll(response.Body)
	return response.StatusCode, string(answer)
}

func (k *kubernetes) mustCall(method, path, contentType, body string) string {
	k.t.Helper()
	status, answer := k.call(method, path, contentType, body)
	if status != http.StatusOK && status != http.StatusCreated {
		k.t.Fatalf("%s %s: want success, got %d %s", method, path, status, answer)
	}
	return answer
}

func (k *kubernetes) has(path string) bool {
	status, _ := k.call(http.MethodGet, path, "", "")
	return status == http.StatusOK
}

func (k *kubernetes) create(path, body string) {
	k.t.Helper()
	k.mustCall(http.MethodPost, path, "application/yaml", body)
}

func (k *kubernetes) read(path string, into any) {
	k.t.Helper()
	must(k.t, json.Unmarshal([]byte(k.mustCall(http.MethodGet, path, "", "")), into))
}

// helm starts that program on this server.
func (k *kubernetes) helm(args ...string) *command {
	k.t.Helper()
	return helm(k.t, append(args, "--kubeconfig", k.config)...)
}

// mustHelm runs helm, and requires no warning, such as one of the Pod Security level.
func (k *kubernetes) mustHelm(args ...string) {
	k.t.Helper()
	run := k.helm(args...)
	run.ends(0, "")
	if warnings := run.stderr.String(); warnings != "" {
		k.t.Errorf("helm %q: want no warning, got %s", args, warnings)
	}
}
