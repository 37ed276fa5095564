package store

import (
	"cmp"
	"context"
	"errors"
	"io"
	"net/http"
	"path"
	"slices"
	"strings"
	"unicode"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/aws-sdk-go-v2/service/s3/types"
	smithyhttp "github.com/aws/smithy-go/transport/http"
	"golang.org/x/sync/errgroup"

	"github.com/ptd/ptd/internal/fault"
)

// contentTypes is fixed, since package mime's answers differ from machine to machine.
var contentTypes = map[string]string{
	".csv":  "text/csv; charset=utf-8",
	".htm":  "text/html; charset=utf-8",
	".html": "text/html; charset=utf-8",
	".json": "application/json",
	".npz":  "application/zip",
	".pdf":  "application/pdf",
	".png":  "image/png",
	".svg":  "image/svg+xml",
	".txt":  "text/plain; charset=utf-8",
}

func contentType(key string) *string {
	return aws.String(cmp.Or(contentTypes[strings.ToLower(path.Ext(key))], "application/octet-stream"))
}

// conditionally makes a request with the headers that demand a version.
func conditionally(expected Version, request func(ifMatch, ifNoneMatch *string) error) error {
	switch expected {
	case Any:
		return request(nil, nil)
	case Absent:
		return request(nil, aws.String("*"))
	}
	err := request(aws.String(string(expected)), nil)
	if statusOf(err) == http.StatusPreconditionFailed { // Ceph and Spaces match an ETag only without its quotes
		return request(aws.String(strings.Trim(string(expected), `"`)), nil)
	}
	return err
}

// Put implements Store.
func (s *S3) Put(ctx context.Context, location string, body *io.SectionReader, expected Version) error {
	if expected != Any && expected != Absent { // MinIO ignores If-Match when there is no object
		current, err := s.Version(ctx, location)
		if err != nil {
			return err
		}
		if current != expected {
			return conflict(location)
		}
	}
	return s.put(ctx, location, body, expected)
}

// put leaves the condition to the service.
func (s *S3) put(ctx context.Context, location string, body *io.SectionReader, expected Version) error {
	bucket, key, err := object(location)
	if err != nil {
		return err
	}
	err = s.write(ctx, location, func(options option) error {
		if body.Size() > s.partSize {
			return s.putInParts(ctx, bucket, key, body, expected, options)
		}
		return conditionally(expected, func(ifMatch, ifNoneMatch *string) error {
			_, err := s.client.PutObject(ctx, &s3.PutObjectInput{
				Bucket: bucket, Key: key, Body: io.NewSectionReader(body, 0, body.Size()), ContentType: contentType(*key),
				IfMatch: ifMatch, IfNoneMatch: ifNoneMatch,
			}, options)
			return err
		})
	})
	if errors.Is(err, ErrNotFound) { // the expected version is gone
		return conflict(location)
	}
	return err
}

func (s *S3) putInParts(
	ctx context.Context, bucket, key *string, body *io.SectionReader, expected Version, options option,
) (err error) {
	var checksum types.ChecksumAlgorithm
	if s.client.Options().RequestChecksumCalculation != aws.RequestChecksumCalculationWhenRequired {
		checksum = types.ChecksumAlgorithmCrc32
	}
	upload, err := s.client.CreateMultipartUpload(ctx, &s3.CreateMultipartUploadInput{
		Bucket: bucket, Key: key, ChecksumAlgorithm: checksum, ContentType: contentType(*key),
	}, options)
	if err != nil {
		return err
	}
	defer func() {
		if err != nil { // the first error is the one to report
			abort := &s3.AbortMultipartUploadInput{Bucket: bucket, Key: key, UploadId: upload.UploadId}
			_, _ = s.client.AbortMultipartUpload(context.WithoutCancel(ctx), abort, options)
		}
	}()
	var parts []types.CompletedPart
	for offset := int64(0); offset < body.Size(); offset += s.partSize {
		number := aws.Int32(int32(len(parts) + 1))
		uploaded, err := s.client.UploadPart(ctx, &s3.UploadPartInput{
			Bucket: bucket, Key: key, UploadId: upload.UploadId, PartNumber: number, ChecksumAlgorithm: checksum,
			Body: io.NewSectionReader(body, offset, min(s.partSize, body.Size()-offset)),
		}, options)
		if err != nil {
			return err
		}
		part := types.CompletedPart{PartNumber: number, ETag: uploaded.ETag}
		if checksum != "" {
			part.ChecksumCRC32 = uploaded.ChecksumCRC32
		}
		parts = append(parts, part)
	}
	return conditionally(expected, func(ifMatch, ifNoneMatch *string) error {
		_, err := s.client.CompleteMultipartUpload(ctx, &s3.CompleteMultipartUploadInput{
			Bucket: bucket, Key: key, UploadId: upload.UploadId, IfMatch: ifMatch, IfNoneMatch: ifNoneMatch,
			MultipartUpload: &types.CompletedMultipartUpload{Parts: parts},
		}, options)
		return err
	})
}

// Delete implements Store. Some services ignore a condition on a delete, so it is also checked beforehand.
func (s *S3) Delete(ctx context.Context, location string, expected Version) error {
	bucket, key, err := object(location)
	if err != nil {
		return err
	}
	if expected != Any {
		current, err := s.Version(ctx, location)
		if err != nil || current == Absent {
			return err
		}
		if current != expected {
			return conflict(location)
		}
	}
	err = s.write(ctx, location, func(options option) error {
		return conditionally(expected, func(ifMatch, _ *string) error {
			_, err := s.client.DeleteObject(ctx, &s3.DeleteObjectInput{Bucket: bucket, Key: key, IfMatch: ifMatch}, options)
			return err
		})
	})
	if errors.Is(err, ErrNotFound) {
		return nil
	}
	return err
}

const (
	// deleteBatch is the most keys that S3 takes in one request.
	deleteBatch = 1000
	// parallelDeletes is how many objects are deleted at once where a batch has failed.
	parallelDeletes = 16
)

// DeleteAll implements Store.
func (s *S3) DeleteAll(ctx context.Context, locations []string) error {
	byBucket := map[string][]string{}
	for _, location := range locations {
		bucket, _ := splitS3(location)
		byBucket[bucket] = append(byBucket[bucket], location)
	}
	for bucket, locations := range byBucket {
		for batch := range slices.Chunk(locations, deleteBatch) {
			if err := s.deleteBatch(ctx, bucket, batch); err != nil {
				return err
			}
		}
	}
	return nil
}

func (s *S3) deleteBatch(ctx context.Context, bucket string, locations []string) error {
	batch := &types.Delete{Quiet: aws.Bool(true)}
	for _, location := range locations {
		_, key := splitS3(location)
		if strings.ContainsFunc(key, unicode.IsControl) { // which XML cannot carry
			return s.deleteEach(ctx, locations)
		}
		batch.Objects = append(batch.Objects, types.ObjectIdentifier{Key: &key})
	}
	var out *s3.DeleteObjectsOutput
	err := s.write(ctx, locations[0], func(options option) (err error) {
		withMD5 := s3.WithAPIOptions(smithyhttp.AddContentChecksumMiddleware) // older services know no other checksum
		out, err = s.client.DeleteObjects(ctx, &s3.DeleteObjectsInput{Bucket: &bucket, Delete: batch}, options, withMD5)
		return err
	})
	deletedAll := err == nil && len(out.Errors) == 0
	if deletedAll || fault.IsOutage(err) {
		return err
	}
	// Not every service takes batches, and a single delete's error has the status that sorts it.
	return s.deleteEach(ctx, locations)
}

func (s *S3) deleteEach(ctx context.Context, locations []string) error {
	pool, poolCtx := errgroup.WithContext(ctx)
	pool.SetLimit(parallelDeletes)
	for _, location := range locations {
		pool.Go(func() error { return s.Delete(poolCtx, location, Any) })
	}
	return pool.Wait()
}
