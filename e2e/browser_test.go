package e2e

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/ptd/ptd/internal/servers/servertest"
)

// frame shows the report at two widths, and writes what it measures into itself.
const frame = `<!DOCTYPE html><link rel="icon" href="data:,">
<iframe src="/report.html" width="1280"></iframe><iframe src="/report.html" width="380"></iframe><p></p>
<script>
function measure(frame) {
  const page = frame.contentDocument.documentElement;
  const isDrawn = plot => plot.getBoundingClientRect().height > 100 && plot.querySelector("text");
  return "plots " + [...page.querySelectorAll("svg")].filter(isDrawn).length +
    " overflow " + (page.scrollWidth > page.clientWidth) +
    " requests " + frame.contentWindow.performance.getEntriesByType("resource").length;
}
onload = () => {
  document.querySelector("p").textContent = [...document.querySelectorAll("iframe")].map(measure).join(", ");
};
</script>`

// render returns what the frame measured, what the browser's console said, and how many other requests came.
func render(t *testing.T, report string) (measured, console string, requests int32) {
	t.Helper()
	var others atomic.Int32
	server := httptest.NewServer(http.HandlerFunc(func(response http.ResponseWriter, request *http.Request) {
		page, known := map[string]string{"/": frame, "/report.html": report}[request.URL.Path]
		if !known {
			others.Add(1)
		}
		response.Header().Set("Content-Type", "text/html")
		_, _ = fmt.Fprint(response, page)
	}))
	defer server.Close()
	profile, err := os.MkdirTemp("", "ptd-browser") // its helpers may write there for a moment after it ends
	must(t, err)
	defer func() { _ = os.RemoveAll(profile) }()
	args := []string{
		"--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking",
		"--disable-component-update", "--disable-sync", "--enable-logging=stderr", "--dump-dom",
		"--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", "--user-data-dir=" + profile,
	}
	if os.Geteuid() == 0 {
		args = append(args, "--no-sandbox")
	}
	browser := begin(t, servertest.Tool(t, "chromium"), append(args, server.URL)...)
	_, measured, _ = strings.Cut(browser.ends(0, ""), "<p>")
	measured, _, _ = strings.Cut(measured, "</p>")
	for line := range strings.Lines(browser.stderr.String()) {
		if strings.Contains(line, ":CONSOLE") {
			console += line
		}
	}
	return measured, console, others.Load()
}

func TestTheReportRendersWithNoErrorAndNoRequest(t *testing.T) {
	out := t.TempDir()
	begin(t, program("ptd"), "tune", "--spec", filepath.Join(example, "job.yaml"),
		"--search", "grid", "--rank", "2,3", "--penalty", "l1,trend1,none", "--grid", "4", "--out", out).ends(0, "")
	contents, err := os.ReadFile(filepath.Join(out, "report.html"))
	must(t, err)
	// The ranks, three modes' overlays, three components in each, the fibres, two modes' curves, and the heat map.
	fibres := strings.Count(string(contents), ">model</text>")
	want := fmt.Sprintf("plots %d overflow false requests 0", 1+3+9+max(1, fibres)+2+1)
	measured, console, requests := render(t, string(contents))
	if measured != want+", "+want || console != "" || requests != 0 {
		t.Errorf("measured %q, with %d requests and the console saying %q; want %q twice, and neither",
			measured, requests, console, want)
	}
	_, console, _ = render(t, strings.Replace(string(contents), "<main>", `<main><img src="/picture.png">`, 1))
	if console == "" {
		t.Error("want the console to complain of a page that asks for a picture, but it is silent")
	}
}
