package build

import (
	"archive/zip"
	"bytes"
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"io/fs"
	"strings"
	"testing"

	"github.com/ptd/ptd/internal/servers/servertest"
)

// The tests in e2e install a wheel with pip, but can do so only for their own platform.
func TestAWheelListsWhatItCarries(t *testing.T) {
	t.Chdir(servertest.Root())
	programs := []Program{{"ptd.exe", []byte("p")}, {"starter.exe", []byte("s")}, {"worker.exe", []byte("w")}}
	name, contents, err := Wheel("windows/arm64", "v1.2.0-rc1", programs)
	if want := "ptd-1.2.0rc1-py3-none-win_arm64.whl"; err != nil || name != want {
		t.Fatalf("got %s (%v), want %s", name, err, want)
	}
	archive, err := zip.NewReader(bytes.NewReader(contents), int64(len(contents)))
	servertest.Must(t, err)
	const recordName = "ptd-1.2.0rc1.dist-info/RECORD"
	record, err := fs.ReadFile(archive, recordName)
	servertest.Must(t, err)
	for _, file := range archive.File {
		contents, err := fs.ReadFile(archive, file.Name)
		servertest.Must(t, err)
		digest := sha256.Sum256(contents)
		line := fmt.Sprintf("%s,sha256=%s,%d\n", file.Name, base64.RawURLEncoding.EncodeToString(digest[:]), len(contents))
		if file.Name != recordName && !strings.Contains(string(record), line) {
			t.Errorf("the record should have the line %s", line)
		}
	}
	for name, want := range map[string]bool{
		"ptd/__init__.py": true, "ptd/py.typed": true, "scripts/ptd.exe": true, "scripts/starter.exe": true, "worker": false,
	} {
		if strings.Contains(string(record), name) != want {
			t.Errorf("want it to be %v that the wheel has %s:\n%s", want, name, record)
		}
	}
}

func TestEveryTagHasAVersionThatPipTakes(t *testing.T) {
	for tag, want := range map[string]string{"0.1.0": "0.1.0", "v2.0-b.3": "2.0b3", "Nightly_7-x": "0+nightly.7.x"} {
		if got := pythonVersion(tag); got != want {
			t.Errorf("%s became %s, want %s", tag, got, want)
		}
	}
}
