package build

import (
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"regexp"
	"slices"
	"strings"

	"github.com/BurntSushi/toml"
)

// WheelPrograms are those that a wheel carries.
var WheelPrograms = []string{"ptd", "starter"}

// wheelPlatforms has pip's names for a platform. A static program needs no C library, and Go needs macOS 12.
var wheelPlatforms = map[string][]string{
	"linux/amd64":   {"manylinux_2_17_x86_64", "musllinux_1_1_x86_64"},
	"linux/arm64":   {"manylinux_2_17_aarch64", "musllinux_1_1_aarch64"},
	"darwin/amd64":  {"macosx_12_0_x86_64"},
	"darwin/arm64":  {"macosx_12_0_arm64"},
	"windows/amd64": {"win_amd64"},
	"windows/arm64": {"win_arm64"},
}

// HasWheel reports whether Wheel knows a platform.
func HasWheel(platform string) bool { return wheelPlatforms[platform] != nil }

// pythonProject is what a wheel's metadata takes from pyproject.toml.
type pythonProject struct {
	Name, Description string
	Python            string `toml:"requires-python"`
	Dependencies      []string
	Extras            map[string][]string `toml:"optional-dependencies"`
}

// Wheel returns the name and contents of the Python package for a platform, with those of its programs that
// WheelPrograms lists. It must run at the top of the source tree. The format is that of the PyPA's "Binary distribution
// format", and the same source gives the same bytes.
func Wheel(platform, version string, programs []Program) (name string, contents []byte, err error) {
	if !HasWheel(platform) {
		return "", nil, fmt.Errorf("there is no wheel for %s; put ptd on PATH and python/ on PYTHONPATH", platform)
	}
	var settings struct{ Project pythonProject }
	if _, err := toml.DecodeFile("python/pyproject.toml", &settings); err != nil {
		return "", nil, err
	}
	project := settings.Project
	files, err := packageFiles(project.Name)
	if err != nil {
		return "", nil, err
	}
	version = pythonVersion(version)
	stem := project.Name + "-" + version
	for _, program := range programs {
		if slices.Contains(WheelPrograms, strings.TrimSuffix(program.Name, ".exe")) {
			files = append(files, File{stem + ".data/scripts/" + program.Name, 0o755, program.Contents})
		}
	}
	tags := "Wheel-Version: 1.0\nGenerator: ptd\nRoot-Is-Purelib: false\n"
	for _, tag := range wheelPlatforms[platform] {
		tags += "Tag: py3-none-" + tag + "\n"
	}
	info := stem + ".dist-info/"
	files = append(files, File{info + "METADATA", 0o644, project.metadata(version)})
	files = append(files, File{info + "WHEEL", 0o644, []byte(tags)})
	files = append(files, record(info+"RECORD", files))
	contents, err = Zip("", files)
	return stem + "-py3-none-" + strings.Join(wheelPlatforms[platform], ".") + ".whl", contents, err
}

func packageFiles(name string) (files []File, err error) {
	source := os.DirFS("python")
	names, err := fs.Glob(source, name+"/*.py")
	if err != nil {
		return nil, err
	}
	for _, name := range append(names, name+"/py.typed") {
		contents, err := fs.ReadFile(source, name)
		if err != nil {
			return nil, err
		}
		files = append(files, File{name, 0o644, contents})
	}
	return files, nil
}

func (p pythonProject) metadata(version string) []byte {
	text := fmt.Appendf(nil, "Metadata-Version: 2.1\nName: %s\nVersion: %s\nSummary: %s\nRequires-Python: %s\n",
		p.Name, version, p.Description, p.Python)
	for _, requirement := range p.Dependencies {
		text = fmt.Appendf(text, "Requires-Dist: %s\n", requirement)
	}
	for _, extra := range slices.Sorted(maps.Keys(p.Extras)) {
		text = fmt.Appendf(text, "Provides-Extra: %s\n", extra)
		for _, requirement := range p.Extras[extra] {
			text = fmt.Appendf(text, "Requires-Dist: %s; extra == %q\n", requirement, extra)
		}
	}
	return text
}

// record lists the files with their digests and sizes, and itself with neither.
func record(name string, files []File) File {
	var text []byte
	for _, file := range files {
		digest := sha256.Sum256(file.Contents)
		text = fmt.Appendf(text, "%s,sha256=%s,%d\n",
			file.Name, base64.RawURLEncoding.EncodeToString(digest[:]), len(file.Contents))
	}
	return File{name, 0o644, fmt.Appendf(text, "%s,,\n", name)}
}

var (
	// releaseVersion has the groups number, and the kind and number of a pre-release.
	releaseVersion = regexp.MustCompile(`^v?(\d+(?:\.\d+)*)(?:[-.]?(a|b|rc)[-.]?(\d+))?$`)
	versionWord    = regexp.MustCompile(`[a-z0-9]+`)
)

// pythonVersion writes a version as pip requires. One such as nightly becomes a local version of 0.
func pythonVersion(version string) string {
	if parts := releaseVersion.FindStringSubmatch(version); parts != nil {
		return strings.Join(parts[1:], "")
	}
	return "0+" + strings.Join(versionWord.FindAllString(strings.ToLower(version), -1), ".")
}
