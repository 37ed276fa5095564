package e2e

import (
	"maps"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/ptd/ptd/internal/servers"
	"github.com/ptd/ptd/internal/servers/servertest"
)

// podObject has the fields of a Pod, or of its template, that the kubelet below acts on.
type podObject struct {
	Metadata struct {
		UID    string
		Labels map[string]string
	}
	Spec struct {
		InitContainers, Containers []podContainer
		Volumes                    []struct {
			Name      string
			ConfigMap struct{ Name string }
		}
	}
}

type podContainer struct {
	Name          string
	Command, Args []string
	Env           []struct {
		Name, Value string
		ValueFrom   struct {
			SecretKeyRef struct{ Name, Key string }
			FieldRef     struct{ FieldPath string }
		}
	}
	Ports []struct {
		Name          string
		ContainerPort int
	}
	VolumeMounts   []struct{ Name, MountPath string }
	ReadinessProbe struct{ HTTPGet, TCPSocket struct{ Path, Port string } }
}

// kubelet runs the commands of pods that the API server holds, as processes on 127.0.0.1. It changes only what a
// node would: a pod gets a folder and free ports of its own, and a Service's name leads to the pod that it selects.
type kubelet struct {
	*kubernetes
	// services maps each Service's name:port to an address.
	services map[string]string
}

// placedPod is a pod with its folder, and the free port that stands for each of its own, by name and by number.
type placedPod struct {
	podObject
	*kubelet
	folder string
	ports  map[string]string
}

// placeTemplate places a pod of the Deployment or Job at a path.
func (n *kubelet) placeTemplate(path string) *placedPod {
	n.t.Helper()
	var owner struct{ Spec struct{ Template podObject } }
	n.read(path, &owner)
	return n.place(owner.Spec.Template)
}

func (n *kubelet) place(pod podObject) *placedPod {
	n.t.Helper()
	p := &placedPod{podObject: pod, kubelet: n, folder: n.t.TempDir(), ports: map[string]string{}}
	for _, container := range pod.Spec.Containers {
		for _, port := range container.Ports {
			p.ports[port.Name] = freePort(n.t)
			p.ports[strconv.Itoa(port.ContainerPort)] = p.ports[port.Name]
		}
	}
	var services struct {
		Items []struct {
			Metadata struct{ Name string }
			Spec     struct {
				Selector map[string]string
				Ports    []struct {
					Port       int
					TargetPort string
				}
			}
		}
	}
	n.read(labCore+"services", &services)
	for _, service := range services.Items {
		withSelector := maps.Clone(pod.Metadata.Labels)
		maps.Copy(withSelector, service.Spec.Selector)
		if !maps.Equal(withSelector, pod.Metadata.Labels) {
			continue
		}
		for _, port := range service.Spec.Ports {
			n.services[service.Metadata.Name+":"+strconv.Itoa(port.Port)] = p.address(port.TargetPort)
		}
	}
	return p
}

func (p *placedPod) address(port string) string { return "127.0.0.1:" + p.ports[port] }

// mount makes a container's folders, and writes its ConfigMaps into them.
func (p *placedPod) mount(container podContainer) {
	p.t.Helper()
	for _, mount := range container.VolumeMounts {
		folder := filepath.Join(p.folder, mount.MountPath)
		must(p.t, os.MkdirAll(folder, 0o700))
		for _, volume := range p.Spec.Volumes {
			if volume.Name != mount.Name || volume.ConfigMap.Name == "" {
				continue
			}
			var files struct{ Data map[string]string }
			p.read(labCore+"configmaps/"+volume.ConfigMap.Name, &files)
			for name, contents := range files.Data {
				must(p.t, os.WriteFile(filepath.Join(folder, name), []byte(contents), 0o600))
			}
		}
	}
}

var (
	everyAddress = regexp.MustCompile(`=(0\.0\.0\.0)?(:\d+)$|=0\.0\.0\.0$`)
	finalPort    = regexp.MustCompile(`(?:port=|:)(\d+)$`)
)

// localize rewrites the addresses and paths in an argument or a setting.
func (p *placedPod) localize(container podContainer, text string) string {
	text = everyAddress.ReplaceAllString(text, "=127.0.0.1$2")
	for name, address := range p.services {
		if before, found := strings.CutSuffix(text, name); found {
			return before + address
		}
	}
	if match := finalPort.FindStringSubmatch(text); match != nil {
		free, isOwn := p.ports[match[1]]
		if !isOwn {
			p.t.Fatalf("%s: want a port of the pod's own, or of a Service", text)
		}
		return strings.TrimSuffix(text, match[1]) + free
	}
	pathStart := strings.Index(text, "=") + 1
	for _, mount := range container.VolumeMounts {
		if strings.HasPrefix(text[pathStart:], mount.MountPath) {
			return text[:pathStart] + p.folder + text[pathStart:]
		}
	}
	return text
}

func (p *placedPod) environment(container podContainer) map[string]string {
	p.t.Helper()
	values := map[string]string{"TMPDIR": "/tmp"}
	for _, variable := range container.Env {
		values[variable.Name] = variable.Value
		if variable.ValueFrom.FieldRef.FieldPath == "metadata.uid" {
			values[variable.Name] = p.Metadata.UID
		}
		if from := variable.ValueFrom.SecretKeyRef; from.Name != "" {
			var secret struct{ Data map[string][]byte }
			p.read(labCore+"secrets/"+from.Name, &secret)
			values[variable.Name] = string(secret.Data[from.Key])
		}
	}
	return values
}

func (p *placedPod) settings(container podContainer) (settings []string) {
	for name, value := range p.environment(container) {
		settings = append(settings, p.localize(container, name+"="+value))
	}
	return settings
}

// executable finds a container's command: one of our image's programs, or a server's.
func executable(t *testing.T, command string) string {
	t.Helper()
	if name, isOurs := strings.CutPrefix(command, "/usr/local/bin/"); isOurs {
		return program(name)
	}
	known := map[string]servers.Program{"temporal": servers.TemporalProgram, "versitygw": servers.Versity}
	return servertest.Require(t, known[command])
}

func (p *placedPod) start(container podContainer) *servers.Process {
	p.t.Helper()
	p.mount(container)
	references := []string{"$$", "$"}
	for name, value := range p.environment(container) {
		references = append(references, "$("+name+")", value)
	}
	var args []string
	for _, arg := range container.Args {
		args = append(args, p.localize(container, strings.NewReplacer(references...).Replace(arg)))
	}
	log := filepath.Join(p.t.TempDir(), container.Name+".log")
	process, err := servers.Start(log, p.settings(container), executable(p.t, container.Command[0]), args...)
	must(p.t, err)
	p.t.Cleanup(func() {
		process.Kill()
		if p.t.Failed() {
			p.t.Logf("%s %q:\n%.3000s", container.Name, args, textOf(p.t, log))
		}
	})
	return process
}

// serve starts the pod's containers, and waits for their readiness probes.
func (p *placedPod) serve() {
	p.t.Helper()
	for _, container := range p.Spec.Containers {
		p.start(container)
		eventually(p.t, container.Name+" is ready", func() bool { return p.isReady(container) })
	}
}

func (p *placedPod) isReady(container podContainer) bool {
	if probe := container.ReadinessProbe.HTTPGet; probe.Path != "" {
		status, _ := get("http://" + p.address(probe.Port) + probe.Path)
		return status == http.StatusOK
	}
	connection, err := net.Dial("tcp", p.address(container.ReadinessProbe.TCPSocket.Port))
	if err != nil {
		return false
	}
	return connection.Close() == nil
}

// run runs the pod's containers in turn, until one fails. It returns the last one's exit status and output.
func (p *placedPod) run() (status int, output string) {
	p.t.Helper()
	for _, container := range append(p.Spec.InitContainers, p.Spec.Containers...) {
		process := p.start(container)
		eventually(p.t, container.Name+" ends", func() bool {
			select {
			case <-process.Ended():
				return true
			default:
				return false
			}
		})
		status = process.ExitCode()
		output = textOf(p.t, process.Log)
		if status != 0 {
			break
		}
	}
	return status, output
}

// runTestPod waits for the pod that helm test makes, runs it, and tells the API server how it ended.
func (n *kubelet) runTestPod(name string) (output string) {
	n.t.Helper()
	path := labCore + "pods/" + name
	eventually(n.t, "helm makes the pod "+name, func() bool { return n.has(path) })
	var pod podObject
	n.read(path, &pod)
	status, output := n.place(pod).run()
	phase := "Succeeded"
	if status != 0 {
		phase = "Failed"
	}
	n.mustCall(http.MethodPatch, path+"/status", "application/merge-patch+json", `{"status": {"phase": "`+phase+`"}}`)
	return output
}
