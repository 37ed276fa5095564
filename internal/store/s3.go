package store

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"os"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/config"
	"github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/aws-sdk-go-v2/service/s3/types"
	"github.com/aws/smithy-go/logging"

	"github.com/ptd/ptd/internal/fault"
)

// S3 is the Store of an S3-compatible service.
type S3 struct {
	client      *s3.Client
	credentials *credentialSource
	partSize    int64 // larger objects go up in parts
	// regions has the region of each bucket that is not in the configured one.
	regions sync.Map
	// probed has the buckets that have passed Probe.
	probed sync.Map
}

// NewS3 connects as the standard AWS settings say. With an endpoint set it uses
// path-style addressing, unless PTD_S3_PATH_STYLE is false.
func NewS3(ctx context.Context) (*S3, error) {
	stall, err := time.ParseDuration(cmp.Or(os.Getenv("PTD_S3_STALL_TIMEOUT"), "1m"))
	if err != nil || stall <= 0 {
		return nil, fault.Inputf("PTD_S3_STALL_TIMEOUT must be a duration, such as 60s")
	}
	style := os.Getenv("PTD_S3_PATH_STYLE")
	pathStyle, err := strconv.ParseBool(cmp.Or(style, "false"))
	if err != nil {
		return nil, fault.Inputf("PTD_S3_PATH_STYLE must be true or false, not %q", style)
	}
	settings, err := config.LoadDefaultConfig(ctx,
		config.WithHTTPClient(stallProofClient(stall)), config.WithLogger(logging.Nop{}))
	if err != nil {
		return nil, fault.Inputf("reading the AWS settings: %w", err)
	}
	settings.Region = cmp.Or(settings.Region, "us-east-1")
	credentials := &credentialSource{provider: settings.Credentials}
	client := s3.NewFromConfig(settings, func(o *s3.Options) {
		o.UsePathStyle = pathStyle || (style == "" && o.BaseEndpoint != nil)
		o.HTTPClient = observedClient{o.HTTPClient}
	})
	return &S3{client: client, credentials: credentials, partSize: 256 << 20}, nil
}

func splitS3(location string) (bucket, key string) {
	bucket, key, _ = strings.Cut(strings.TrimPrefix(location, s3Scheme), "/")
	return bucket, key
}

func object(location string) (bucket, key *string, err error) {
	b, k := splitS3(location)
	if b == "" || k == "" {
		return nil, nil, fault.Inputf("%s names no object; write s3://bucket/key", location)
	}
	return &b, &k, nil
}

// Open implements Store.
func (s *S3) Open(ctx context.Context, location string) (io.ReadCloser, error) {
	bucket, key, err := object(location)
	if err != nil {
		return nil, err
	}
	var out *s3.GetObjectOutput
	err = s.read(ctx, location, func(options option) (err error) {
		out, err = s.client.GetObject(ctx, &s3.GetObjectInput{Bucket: bucket, Key: key}, options)
		return err
	})
	if err != nil {
		return nil, err
	}
	return s3Body{out.Body, ctx, location}, nil
}

// s3Body sorts the errors of a download that breaks off.
type s3Body struct {
	io.ReadCloser
	ctx      context.Context
	location string
}

func (b s3Body) Read(p []byte) (int, error) {
	n, err := b.ReadCloser.Read(p)
	if err != nil && err != io.EOF { //nolint:errorlint // only a bare EOF is the end; a wrapped one is a cut
		err = s3Error(b.ctx, b.location, err)
	}
	return n, err
}

// head returns an object's description, or nil if there is no object.
func (s *S3) head(ctx context.Context, location string) (*s3.HeadObjectOutput, error) {
	bucket, key, err := object(location)
	if err != nil {
		return nil, err
	}
	var out *s3.HeadObjectOutput
	err = s.read(ctx, location, func(options option) (err error) {
		out, err = s.client.HeadObject(ctx, &s3.HeadObjectInput{Bucket: bucket, Key: key}, options)
		if status := statusOf(err); status != http.StatusBadRequest && status != http.StatusForbidden {
			return err
		}
		// The answer to a HEAD has no body, and so no code to tell an expired token from a refusal. A GET's has.
		got, getErr := s.client.GetObject(ctx, &s3.GetObjectInput{Bucket: bucket, Key: key}, options)
		if getErr != nil {
			return getErr
		}
		out = &s3.HeadObjectOutput{ETag: got.ETag, ContentLength: got.ContentLength, LastModified: got.LastModified}
		return got.Body.Close()
	})
	if errors.Is(err, ErrNotFound) {
		return nil, nil
	}
	return out, err
}

// Version implements Store. It is the object's ETag.
func (s *S3) Version(ctx context.Context, location string) (Version, error) {
	head, err := s.head(ctx, location)
	switch {
	case err != nil:
		return "", err
	case head == nil:
		return Absent, nil
	}
	return Version(aws.ToString(head.ETag)), nil
}

// Stamp implements Store. The ETag alone will not do: a gateway keeps it when the file behind it is edited.
func (s *S3) Stamp(ctx context.Context, location string) (string, error) {
	head, err := s.head(ctx, location)
	if err != nil || head == nil {
		return "", err
	}
	tag := strings.Trim(aws.ToString(head.ETag), `"`)
	if tag == "" {
		return "", nil
	}
	return fmt.Sprintf("%s %d %d", tag, aws.ToInt64(head.ContentLength), aws.ToTime(head.LastModified).Unix()), nil
}

// List implements Store. Keys come URL-encoded, since XML cannot carry every character that a key may have.
func (s *S3) List(ctx context.Context, folder string) (locations []string, err error) {
	bucket, prefix := splitS3(Join(folder, ""))
	in := &s3.ListObjectsV2Input{Bucket: &bucket, Prefix: &prefix, EncodingType: types.EncodingTypeUrl}
	pages := s3.NewListObjectsV2Paginator(s.client, in)
	for pages.HasMorePages() {
		var page *s3.ListObjectsV2Output
		err := s.read(ctx, folder, func(options option) (err error) {
			page, err = pages.NextPage(ctx, options)
			return err
		})
		if err != nil {
			return nil, err
		}
		for _, entry := range page.Contents {
			key := aws.ToString(entry.Key)
			if page.EncodingType == types.EncodingTypeUrl { // a service may ignore the request
				key, err = url.QueryUnescape(key)
			}
			if err != nil {
				return nil, fmt.Errorf("%s: S3 listed a key that is not properly encoded: %w", folder, err)
			}
			locations = append(locations, s3Scheme+bucket+"/"+key)
		}
	}
	return locations, nil
}
