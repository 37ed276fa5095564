package servertest

import (
	"archive/zip"
	"bytes"
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/ptd/ptd/internal/servers"
)

// releaseCommit is the release that users' scripts and stored runs come from. tools/apidiff names it too.
const releaseCommit = "a3b4db7be707fc71929905cf1c3edb55470428c2"

// Release returns a folder with the release's source, and its programs under bin.
// They are built once, into the user's cache. A copy of the source with no git history skips the test.
func Release(t testing.TB) string {
	t.Helper()
	cache, err := os.UserCacheDir()
	Must(t, err)
	folder := filepath.Join(cache, "ptd", "release-"+releaseCommit)
	if exists(folder) {
		return folder
	}
	source, err := exec.Command("git", "-C", Root(), "archive", "--format=zip", releaseCommit).Output()
	if err != nil {
		t.Skipf("the release cannot be built, since git finds no commit %.7s here (%v)", releaseCommit, err)
	}
	Must(t, buildRelease(t.Context(), source, folder))
	return folder
}

// buildRelease works beside the folder and then renames, so that the folder is whole if it exists.
func buildRelease(ctx context.Context, zipped []byte, folder string) error {
	source, err := zip.NewReader(bytes.NewReader(zipped), int64(len(zipped)))
	if err != nil {
		return err
	}
	draft := fmt.Sprintf("%s.draft-%d", folder, os.Getpid())
	defer func() { _ = os.RemoveAll(draft) }()
	if err := os.CopyFS(draft, source); err != nil {
		return err
	}
	if err := servers.BuildFrom(ctx, draft, filepath.Join(draft, "bin")); err != nil {
		return err
	}
	err = os.Rename(draft, folder)
	if exists(folder) { // another test's build may have got there first
		return nil
	}
	return err
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}
