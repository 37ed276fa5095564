package store

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strconv"
	"strings"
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
	client   *s3.Client
	partSize int64 // larger objects go up in parts
}

// NewS3 connects as the standard AWS settings say. With an endpoint set it uses
// path-style addressing, unless PTD_S3_PATH_STYLE is false.
func NewS3(ctx context.Context) (*S3, error) {
	stall, err := time.ParseDuration(cmp.Or(os.Getenv("PTD_S3_STALL_TIMEOUT"), "1m"))
	if err != nil || stall <= 0 {
		return nil, fault.Inputf("PTD_S3_STALL_TIMEOUT must be a duration, such as 60s")
	}
	settings, err := config.LoadDefaultConfig(ctx, config.WithHTTPClient(stallProofClient(stall)), config.WithLogger(logging.Nop{}))
	if err != nil {
		return nil, fault.Inputf("reading the AWS settings: %w", err)
	}
	settings.Region = cmp.Or(settings.Region, "us-east-1")
	style := os.Getenv("PTD_S3_PATH_STYLE")
	pathStyle, err := strconv.ParseBool(cmp.Or(style, "false"))
	if err != nil {
		return nil, fault.Inputf("PTD_S3_PATH_STYLE must be true or false, not %q", style)
	}
	client := s3.NewFromConfig(settings, func(o *s3.Options) {
		o.UsePathStyle = pathStyle || (style == "" && o.BaseEndpoint != nil)
	})
	return &S3{client: client, partSize: 256 << 20}, nil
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

func conditions(expected Version) (ifMatch, ifNoneMatch *string) {
	switch expected {
	case Any:
		return nil, nil
	case Absent:
		return nil, aws.String("*")
	}
	return aws.String(string(expected)), nil
}

// Open implements Store.
func (s *S3) Open(ctx context.Context, location string) (io.ReadCloser, error) {
	bucket, key, err := object(location)
	if err != nil {
		return nil, err
	}
	out, err := s.client.GetObject(ctx, &s3.GetObjectInput{Bucket: bucket, Key: key})
	if err != nil {
		return nil, s3Error(ctx, location, err)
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

// Version implements Store. It is the object's ETag.
func (s *S3) Version(ctx context.Context, location string) (Version, error) {
	bucket, key, err := object(location)
	if err != nil {
		return "", err
	}
	out, err := s.client.HeadObject(ctx, &s3.HeadObjectInput{Bucket: bucket, Key: key})
	if err = s3Error(ctx, location, err); errors.Is(err, ErrNotFound) {
		return Absent, nil
	} else if err != nil {
		return "", err
	}
	return Version(aws.ToString(out.ETag)), nil
}

// Put implements Store.
func (s *S3) Put(ctx context.Context, location string, body *io.SectionReader, expected Version) error {
	bucket, key, err := object(location)
	if err != nil {
		return err
	}
	if expected != Any && expected != Absent { // MinIO ignores If-Match when there is no object
		if current, err := s.Version(ctx, location); err != nil {
			return err
		} else if current != expected {
			return fmt.Errorf("%s: %w", location, ErrConflict)
		}
	}
	if body.Size() > s.partSize {
		err = s.putInParts(ctx, bucket, key, body, expected)
	} else {
		in := &s3.PutObjectInput{Bucket: bucket, Key: key, Body: io.NewSectionReader(body, 0, body.Size())}
		in.IfMatch, in.IfNoneMatch = conditions(expected)
		_, err = s.client.PutObject(ctx, in)
	}
	if err = s3Error(ctx, location, err); errors.Is(err, ErrNotFound) { // the expected version is gone
		return fmt.Errorf("%s: %w", location, ErrConflict)
	}
	return err
}

func (s *S3) putInParts(ctx context.Context, bucket, key *string, body *io.SectionReader, expected Version) (err error) {
	var checksum types.ChecksumAlgorithm
	if s.client.Options().RequestChecksumCalculation != aws.RequestChecksumCalculationWhenRequired {
		checksum = types.ChecksumAlgorithmCrc32
	}
	upload, err := s.client.CreateMultipartUpload(ctx, &s3.CreateMultipartUploadInput{Bucket: bucket, Key: key, ChecksumAlgorithm: checksum})
	if err != nil {
		return err
	}
	defer func() {
		if err != nil { // the first error is the one to report
			_, _ = s.client.AbortMultipartUpload(context.WithoutCancel(ctx), &s3.AbortMultipartUploadInput{Bucket: bucket, Key: key, UploadId: upload.UploadId})
		}
	}()
	var parts []types.CompletedPart
	for offset := int64(0); offset < body.Size(); offset += s.partSize {
		number := aws.Int32(int32(len(parts) + 1))
		part, err := s.client.UploadPart(ctx, &s3.UploadPartInput{
			Bucket: bucket, Key: key, UploadId: upload.UploadId, PartNumber: number, ChecksumAlgorithm: checksum,
			Body: io.NewSectionReader(body, offset, min(s.partSize, body.Size()-offset)),
		})
		if err != nil {
			return err
		}
		parts = append(parts, types.CompletedPart{PartNumber: number, ETag: part.ETag})
		if checksum != "" {
			parts[len(parts)-1].ChecksumCRC32 = part.ChecksumCRC32
		}
	}
	in := &s3.CompleteMultipartUploadInput{Bucket: bucket, Key: key, UploadId: upload.UploadId, MultipartUpload: &types.CompletedMultipartUpload{Parts: parts}}
	in.IfMatch, in.IfNoneMatch = conditions(expected)
	_, err = s.client.CompleteMultipartUpload(ctx, in)
	return err
}

// Delete implements Store. Some services ignore a condition on a delete, so it is also checked beforehand.
func (s *S3) Delete(ctx context.Context, location string, expected Version) error {
	bucket, key, err := object(location)
	if err != nil {
		return err
	}
	if expected != Any {
		if current, err := s.Version(ctx, location); err != nil || current == Absent {
			return err
		} else if current != expected {
			return fmt.Errorf("%s: %w", location, ErrConflict)
		}
	}
	in := &s3.DeleteObjectInput{Bucket: bucket, Key: key}
	in.IfMatch, _ = conditions(expected)
	_, err = s.client.DeleteObject(ctx, in)
	if err = s3Error(ctx, location, err); errors.Is(err, ErrNotFound) {
		return nil
	}
	return err
}

// List implements Store.
func (s *S3) List(ctx context.Context, folder string) (locations []string, err error) {
	bucket, prefix := splitS3(Join(folder, ""))
	for pages := s3.NewListObjectsV2Paginator(s.client, &s3.ListObjectsV2Input{Bucket: &bucket, Prefix: &prefix}); pages.HasMorePages(); {
		page, err := pages.NextPage(ctx)
		if err != nil {
			return nil, s3Error(ctx, folder, err)
		}
		for _, entry := range page.Contents {
			locations = append(locations, s3Scheme+bucket+"/"+aws.ToString(entry.Key))
		}
	}
	return locations, nil
}
