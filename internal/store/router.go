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
	return &router{policy: policy, s3: sync.OnceValues(func() (*S3, error) { return NewS3(context.Background()) })}
}

var bucketName = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9._-]*$`)

type router struct {
	policy Policy
	s3     func() (*S3, error)
}

func (r *router) route(location string) (Store, error) {
	if IsS3(location) {
		switch bucket, key := splitS3(location); {
		case !bucketName.MatchString(bucket): // it may hold a password, so it is not repeated
			return nil, fault.Inputf("an s3:// location must be s3://bucket/key, with a plain bucket name; the endpoint and credentials come only from the AWS_* settings")
		case len(r.policy.Buckets) == 0:
		case !slices.Contains(r.policy.Buckets, bucket):
			return nil, fault.Inputf("%s: this worker may not use the bucket %q; its operator can permit it with --allow-bucket", location, bucket)
		case slices.Contains(strings.Split(key, "/"), ".."): // a proxy could take that out of the bucket
			return nil, fault.Inputf("%s: this worker is limited to some buckets, and so takes no key with .. in its path", location)
		}
		return r.s3()
	}
	if scheme, _, isURL := strings.Cut(location, "://"); isURL {
		return nil, fault.Inputf("a location must be a path or an s3:// URL, not a %s:// one", scheme)
	}
	if !r.policy.AnyPath && !slices.ContainsFunc(r.policy.Folders, func(folder string) bool { return within(folder, location) }) {
		return nil, fault.Inputf("%s: this worker may not touch that path; use an s3:// location, or an absolute path in a folder that its operator permits with --allow-dir", location)
	}
	return Files{}, nil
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
