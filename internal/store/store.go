// Package store puts files and S3 behind one small interface. A location is a
// path or an s3://bucket/key URL, whose key is literal.
package store

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"strings"

	"github.com/ptd/ptd/internal/fault"
)

// Store holds whole objects. A reader sees an object entirely or not at all.
// Errors are sorted by package fault.
type Store interface {
	// Open returns an object's contents, or ErrNotFound.
	Open(ctx context.Context, location string) (io.ReadCloser, error)
	// Version returns a token that changes with the contents, or Absent.
	Version(ctx context.Context, location string) (Version, error)
	// Put writes an object if its version is as expected, or returns ErrConflict.
	Put(ctx context.Context, location string, body *io.SectionReader, expected Version) error
	// Delete removes an object if its version is as expected, or returns
	// ErrConflict. It is no error if there is none.
	Delete(ctx context.Context, location string, expected Version) error
	// List returns the locations of all objects under a folder.
	List(ctx context.Context, folder string) ([]string, error)
	// DeleteAll removes objects whatever their versions, in as few requests as it can.
	DeleteAll(ctx context.Context, locations []string) error
	// Stamp returns a token that stays the same only while an object is not written to, without reading it.
	// It is empty if there is no such object, or if the store keeps nothing that can be trusted so far.
	Stamp(ctx context.Context, location string) (string, error)
	// Probe fails unless the store honours the expected versions of Put and Delete. It may write under folder.
	Probe(ctx context.Context, folder string) error
}

// Version identifies an object's contents.
type Version string

const (
	// Absent is the version of an object that does not exist.
	Absent Version = "absent"
	// Any makes a write unconditional, when it is the expected version.
	Any Version = "any"
)

var (
	// ErrNotFound means that there is no such object.
	ErrNotFound = errors.New("no such file or object")
	// ErrConflict means that an object was not at the expected version. The
	// write that changed it may have been an earlier attempt of the same call.
	ErrConflict = errors.New("changed by another writer")
	// ErrQuota means that the bucket or the disk has no room.
	ErrQuota = errors.New("is full or over its quota")
	// ErrScratch means that this machine could not write a temporary file.
	ErrScratch = errors.New("set TMPDIR to a folder that can be written, and has room")
)

// DeniedError is S3's refusal of whoever asked. Another process, with other credentials, might succeed.
type DeniedError struct {
	Location string
	// BadCredentials says that they are missing, expired or unknown, and not merely short of a permission.
	BadCredentials bool
	reason         string
}

func (e *DeniedError) Error() string { return e.Location + ": " + e.reason }

// WorkFolder is the name of the folder that holds a run's working files.
const WorkFolder = ".work"

func conflict(location string) error { return fmt.Errorf("%s: %w", location, ErrConflict) }

func notFound(location string) error { return fault.Inputf("%s: %w", location, ErrNotFound) }

const s3Scheme = "s3://"

// IsS3 reports whether a location is an s3:// URL.
func IsS3(location string) bool { return strings.HasPrefix(location, s3Scheme) }

// Join returns the location of a slash-separated name under a folder.
func Join(folder, name string) string {
	if IsS3(folder) {
		return strings.TrimRight(folder, "/") + "/" + name
	}
	return filepath.Join(folder, filepath.FromSlash(name))
}

// Bytes returns contents as a body for Put.
func Bytes(contents []byte) *io.SectionReader {
	return io.NewSectionReader(bytes.NewReader(contents), 0, int64(len(contents)))
}

// Read returns the whole of an object.
func Read(ctx context.Context, s Store, location string) ([]byte, error) {
	body, err := s.Open(ctx, location)
	if err != nil {
		return nil, err
	}
	contents, err := io.ReadAll(body)
	return contents, errors.Join(err, body.Close())
}

// Create writes an object unless one is there, and reports whether it did.
func Create(ctx context.Context, s Store, location string, body *io.SectionReader) (bool, error) {
	err := s.Put(ctx, location, body, Absent)
	if errors.Is(err, ErrConflict) {
		return false, nil
	}
	return err == nil, err
}
