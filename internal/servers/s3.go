package servers

import (
	"context"
	"crypto/rand"
	"errors"
	"os"
	"path/filepath"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/credentials"
	"github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/aws-sdk-go-v2/service/s3/types"
)

// Bucket exists on every server that StartS3 starts.
const Bucket = "ptd"

const accessKey, region = "ptd-local", "us-east-1"

// S3 is an S3-compatible server.
type S3 struct {
	*Process
	Endpoint string
	Secret   string
}

// StartS3 runs MinIO or Versity with a new secret, keeping its objects in folder.
func StartS3(ctx context.Context, server Program, folder, address string) (*S3, error) {
	program, err := server.Find()
	if err != nil {
		return nil, err
	}
	objects := filepath.Join(folder, server.Name)
	if err := os.MkdirAll(objects, 0o700); err != nil {
		return nil, err
	}
	s := &S3{Endpoint: "http://" + address, Secret: rand.Text()}
	settings := []string{"ROOT_ACCESS_KEY=" + accessKey, "ROOT_SECRET_KEY=" + s.Secret}
	args := []string{"--port", address, "--quiet", "posix", objects}
	if server == MinIO {
		settings = []string{"MINIO_ROOT_USER=" + accessKey, "MINIO_ROOT_PASSWORD=" + s.Secret, "MINIO_BROWSER=off"}
		certificates := filepath.Join(folder, "certs")
		args = []string{"server", "--address", address, "--quiet", "--certs-dir", certificates, objects}
	}
	s.Process, err = Start(filepath.Join(folder, server.Name+".log"), settings, program, args...)
	if err != nil {
		return nil, err
	}
	client := s3.New(s3.Options{
		BaseEndpoint: &s.Endpoint, Region: region, UsePathStyle: true, RetryMaxAttempts: 1,
		Credentials: credentials.NewStaticCredentialsProvider(accessKey, s.Secret, ""),
	})
	return s, s.await(ctx, func(ctx context.Context) error {
		_, err := client.CreateBucket(ctx, &s3.CreateBucketInput{Bucket: aws.String(Bucket)})
		if errors.As(err, new(*types.BucketAlreadyOwnedByYou)) {
			return nil
		}
		return err
	})
}

// Settings returns the environment by which clients find the server.
func (s *S3) Settings() []string {
	return []string{
		"AWS_ENDPOINT_URL=" + s.Endpoint, "AWS_REGION=" + region,
		"AWS_ACCESS_KEY_ID=" + accessKey, "AWS_SECRET_ACCESS_KEY=" + s.Secret,
	}
}
