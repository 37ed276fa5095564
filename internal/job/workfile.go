package job

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"path/filepath"

	"github.com/ptd/ptd/internal/spec"
	"github.com/ptd/ptd/internal/store"
)

// workFormat is the version of the snapshot, and of the envelope around it and every other JSON working file.
const workFormat = 2

// envelope is a JSON working file.
type envelope struct {
	Format int `json:"format"`
	// Checksum covers the format, the file's name and the value, so it also catches a file in another's place.
	Checksum string          `json:"sha256"`
	Value    json.RawMessage `json:"value"`
}

// errWorkLost marks a working file that must be made again. It hides store.ErrNotFound, which would blame the input.
var errWorkLost = errors.New("a working file is damaged or missing")

func lost(location string) error { return fmt.Errorf("%s: %w", location, errWorkLost) }

func checksum(location string, value []byte) string {
	return store.DigestOf(append(fmt.Appendf(nil, "%d %s ", workFormat, workName(location)), value...))
}

// unwrap returns the value in a working file's contents.
func unwrap(location string, contents []byte) ([]byte, error) {
	var e envelope
	err := json.Unmarshal(contents, &e)
	isOldManifest := e.Format == 1 && e.Checksum == "" && filepath.Base(location) == manifestName
	switch {
	case err != nil:
		return nil, lost(location)
	case e.Checksum == checksum(location, e.Value):
		return e.Value, nil
	case isOldManifest: // which has no envelope
		return contents, nil
	case e.Format > workFormat:
		return nil, tooOld()
	}
	return nil, lost(location)
}

// readChecked returns the JSON of a working file's value.
func (s *Steps) readChecked(ctx context.Context, location string) ([]byte, error) {
	contents, err := store.Read(ctx, s.store, location)
	if errors.Is(err, store.ErrNotFound) {
		return nil, lost(location)
	}
	if err != nil {
		return nil, err
	}
	return unwrap(location, contents)
}

// readJSON returns the value of a working file.
func readJSON[T any](ctx context.Context, s *Steps, location string) (*T, error) {
	document, err := s.readChecked(ctx, location)
	if err != nil {
		return nil, err
	}
	return parseJSON[T](location, document)
}

func parseJSON[T any](location string, document []byte) (*T, error) {
	var value T
	err := json.Unmarshal(document, &value)
	if errors.Is(err, spec.ErrUnknownToThisRelease) {
		return nil, tooOld()
	}
	if err != nil {
		return nil, fmt.Errorf("%w (%w)", lost(location), err)
	}
	return &value, nil
}

func wrap(location string, value any) (*io.SectionReader, error) {
	document, err := json.Marshal(value)
	if err != nil {
		return nil, fmt.Errorf("writing %s: %w", location, err)
	}
	contents, err := json.Marshal(envelope{Format: workFormat, Checksum: checksum(location, document), Value: document})
	return store.Bytes(contents), err
}

// putJSON stores a working file, whatever is there.
func (s *Steps) putJSON(ctx context.Context, location string, value any) error {
	contents, err := wrap(location, value)
	if err != nil {
		return err
	}
	return s.store.Put(ctx, location, contents, store.Any)
}

// createJSON stores a working file unless a sound one is there, and returns whichever is then stored.
func createJSON[T any](ctx context.Context, s *Steps, location string, value *T) (*T, error) {
	contents, err := wrap(location, value)
	if err != nil {
		return nil, err
	}
	created, err := store.Create(ctx, s.store, location, contents)
	if created || err != nil {
		return value, err
	}
	stored, err := readJSON[T](ctx, s, location)
	if errors.Is(err, errWorkLost) {
		return value, s.store.Put(ctx, location, contents, store.Any)
	}
	return stored, err
}

// putBinary stores a file whose name has a place for its digest. Any other copy is the same or damaged, so it may go.
func (s *Steps) putBinary(ctx context.Context, ref Ref, name string, blob *store.Blob) error {
	return s.store.Put(ctx, ref.digestFile(name, blob.Digest), blob.Reader(), store.Any)
}

// storeBinary is putBinary for what write produces. It returns the digest.
func (s *Steps) storeBinary(ctx context.Context, ref Ref, name string, write func(io.Writer) error) (string, error) {
	blob, err := store.Spool(ctx, write)
	if err != nil {
		return "", err
	}
	defer blob.Close()
	return blob.Digest, s.putBinary(ctx, ref, name, blob)
}

// fetchBinary returns a file that putBinary stored. Close it after use.
func (s *Steps) fetchBinary(ctx context.Context, ref Ref, name, digest string) (*store.Blob, error) {
	return s.fetchChecked(ctx, ref.digestFile(name, digest), digest)
}

func (s *Steps) fetchChecked(ctx context.Context, location, digest string) (*store.Blob, error) {
	blob, err := store.Fetch(ctx, s.store, location)
	if errors.Is(err, store.ErrNotFound) {
		return nil, lost(location)
	}
	if err != nil {
		return nil, err
	}
	if blob.Digest != digest {
		blob.Close()
		return nil, lost(location)
	}
	return blob, nil
}

// digestOrNone returns an object's digest, or nothing if there is no object.
func (s *Steps) digestOrNone(ctx context.Context, location string) (string, error) {
	digest, err := store.Digest(ctx, s.store, location)
	if errors.Is(err, store.ErrNotFound) {
		return "", nil
	}
	return digest, err
}
