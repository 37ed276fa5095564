package store

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/ptd/ptd/internal/fault"
)

// Policy limits the locations that a store will touch.
type Policy struct {
	// AnyPath allows every local path. Otherwise only those under Folders are allowed.
	AnyPath bool
	Folders []string
	// Buckets, unless empty, are the only ones allowed.
	Buckets []string
}

// New returns the Store of both paths and s3:// URLs. It configures S3 from the
// standard AWS settings when first needed.
func New(policy Policy) Store {
	connect := func() (*S3, error) { return NewS3(context.Background()) }
	return &router{policy: policy, s3: sync.OnceValues(connect)}
}

var bucketName = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9._-]*$`)

type router struct {
	policy Policy
	s3     func() (*S3, error)
}

func (r *router) route(location string) (Store, error) {
	if IsS3(location) {
		if err := r.policy.checkS3(location); err != nil {
			return nil, err
		}
		return r.s3()
	}
	return Files{}, r.policy.checkPath(location)
}

func (p Policy) checkS3(location string) error {
	bucket, key := splitS3(location)
	switch {
	case !bucketName.MatchString(bucket): // it may hold a password, so it is not repeated
		return fault.Inputf("an s3:// location must be s3://bucket/key, with a plain bucket name; " +
			"the endpoint and credentials come only from the AWS_* settings")
	case len(p.Buckets) == 0:
		return nil
	case !slices.Contains(p.Buckets, bucket):
		return fault.Inputf("%s: this worker may not use the bucket %q; its operator can permit it with --allow-bucket",
			location, bucket)
	case slices.Contains(strings.Split(key, "/"), ".."): // a proxy could take that out of the bucket
		return fault.Inputf("%s: this worker is limited to some buckets, and so takes no key with .. in its path", location)
	}
	return nil
}

func (p Policy) checkPath(path string) error {
	if scheme, _, isURL := strings.Cut(path, "://"); isURL {
		return fault.Inputf("a location must be a path or an s3:// URL, not a %s:// one", scheme)
	}
	if p.AnyPath || slices.ContainsFunc(p.Folders, func(folder string) bool { return within(folder, path) }) {
		return nil
	}
	return fault.Inputf("%s: this worker may not touch that path; use an s3:// location, "+
		"or an absolute path in a folder that its operator permits with --allow-dir", path)
}

// within reports whether path, with its symbolic links followed, lies under folder.
func within(folder, path string) bool {
	if !filepath.IsAbs(path) || path != filepath.Clean(path) {
		return false
	}
	folder, folderErr := filepath.Abs(folder)
	if folderErr == nil {
		folder, folderErr = filepath.EvalSymlinks(folder)
	}
	existing, err := filepath.EvalSymlinks(path)
	for errors.Is(err, fs.ErrNotExist) && path != filepath.Dir(path) {
		path = filepath.Dir(path)
		existing, err = filepath.EvalSymlinks(path)
	}
	if folderErr != nil || err != nil {
		return false
	}
	relative, err := filepath.Rel(folder, existing)
	return err == nil && filepath.IsLocal(relative)
}

func (r *router) Open(ctx context.Context, location string) (io.ReadCloser, error) {
	s, err := r.route(location)
	if err != nil {
		return nil, err
	}
	return s.Open(ctx, location)
}

func (r *router) Version(ctx context.Context, location string) (Version, error) {
	s, err := r.route(location)
	if err != nil {
		return "", err
	}
	return s.Version(ctx, location)
}

func (r *router) Put(ctx context.Context, location string, body *io.SectionReader, expected Version) error {
	s, err := r.route(location)
	if err != nil {
		return err
	}
	return s.Put(ctx, location, body, expected)
}

func (r *router) Delete(ctx context.Context, location string, expected Version) error {
	s, err := r.route(location)
	if err != nil {
		return err
	}
	return s.Delete(ctx, location, expected)
}

func (r *router) List(ctx context.Context, folder string) ([]string, error) {
	s, err := r.route(folder)
	if err != nil {
		return nil, err
	}
	return s.List(ctx, folder)
}

func (r *router) DeleteAll(ctx context.Context, locations []string) error {
	byStore := map[Store][]string{}
	for _, location := range locations {
		s, err := r.route(location)
		if err != nil {
			return err
		}
		byStore[s] = append(byStore[s], location)
	}
	for s, locations := range byStore {
		if err := s.DeleteAll(ctx, locations); err != nil {
			return err
		}
	}
	return nil
}

func (r *router) Stamp(ctx context.Context, location string) (string, error) {
	s, err := r.route(location)
	if err != nil {
		return "", err
	}
	return s.Stamp(ctx, location)
}

func (r *router) Probe(ctx context.Context, folder string) error {
	s, err := r.route(folder)
	if err != nil {
		return err
	}
	return s.Probe(ctx, folder)
}
