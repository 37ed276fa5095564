package store

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"strings"
)

// A file is written as a draft beside its place, and then renamed. A killed writer leaves its draft behind, so
// anyone may remove any draft: a writer that loses its own begins again.
const draftPrefix = ".draft-"

// draftName matches drafts with and without the digest of their file's name.
var draftName = regexp.MustCompile(`^\.draft-([0-9a-f]{8}-)?[A-Z2-7]{26}$`)

// draftPrefixOf is shared by all the drafts of one file.
func draftPrefixOf(path string) string {
	return fmt.Sprintf("%s%.8s-", draftPrefix, DigestOf([]byte(filepath.Base(path))))
}

// writeDraft writes body to disk beside path, under a name of its own.
func writeDraft(path string, body *io.SectionReader) (string, error) {
	folder := filepath.Dir(path)
	if err := os.MkdirAll(folder, 0o777); err != nil {
		return "", err
	}
	name := filepath.Join(folder, draftPrefixOf(path)+rand.Text())
	draft, err := os.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return "", err
	}
	_, err = io.Copy(draft, io.NewSectionReader(body, 0, body.Size()))
	err = errors.Join(err, draft.Sync(), draft.Close())
	if err != nil {
		_ = os.Remove(name) // the first error is the one to report
		return "", err
	}
	return name, nil
}

// RemoveDrafts removes what killed writers left in a local folder, but not in those under it.
func RemoveDrafts(folder string) {
	if !IsS3(folder) {
		removeDrafts(folder, draftPrefix)
	}
}

// removeDrafts reports no error, since a draft that stays is only litter.
func removeDrafts(folder, prefix string) {
	entries, _ := os.ReadDir(folder)
	for _, entry := range entries {
		if strings.HasPrefix(entry.Name(), prefix) && draftName.MatchString(entry.Name()) {
			_ = os.Remove(filepath.Join(folder, entry.Name()))
		}
	}
}

// IsLitter reports whether a location is named like the drafts, locks and probes that a killed process can leave.
func IsLitter(location string) bool {
	name := filepath.Base(location)
	return draftName.MatchString(name) || probeName.MatchString(name) || name == lockName
}
