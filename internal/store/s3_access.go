package store

import (
	"context"
	"errors"
	"net/http"
	"slices"
	"sync"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	awshttp "github.com/aws/aws-sdk-go-v2/aws/transport/http"
	"github.com/aws/aws-sdk-go-v2/service/s3"

	"github.com/ptd/ptd/internal/fault"
)

// option sets the region and the credentials of one request.
type option = func(*s3.Options)

// read makes a request that changes nothing. With no credentials it goes unsigned, which a public bucket allows.
// Credentials that are refused are never dropped, so they still limit what a worker can read.
func (s *S3) read(ctx context.Context, location string, request func(option) error) error {
	missing := s.credentials.check(ctx, location)
	if missing == nil {
		return s.send(ctx, location, s.credentials.provider, request)
	}
	err := s.send(ctx, location, nil, request)
	if errors.As(err, new(*DeniedError)) {
		return missing
	}
	return err
}

// write makes a request that changes something.
func (s *S3) write(ctx context.Context, location string, request func(option) error) error {
	if err := s.credentials.check(ctx, location); err != nil {
		return err
	}
	return s.send(ctx, location, s.credentials.provider, request)
}

// send makes a request in the bucket's region, which it learns from the first refusal, and sorts its error.
func (s *S3) send(ctx context.Context, location string, as aws.CredentialsProvider, request func(option) error) error {
	bucket, _ := splitS3(location)
	region := s.client.Options().Region
	if learned, ok := s.regions.Load(bucket); ok {
		region = learned.(string)
	}
	options := func(o *s3.Options) {
		o.Region = region
		o.Credentials = as
	}
	err := request(options)
	if actual := regionNamedBy(err); actual != "" && actual != region {
		region = actual
		s.regions.Store(bucket, region)
		err = request(options)
	}
	if slices.Contains(expiredCodes, codeOf(err)) {
		s.credentials.forget()
	}
	return s3Error(ctx, location, err)
}

// regionNamedBy returns the bucket's region, if err may be the answer to a request that was meant for another.
func regionNamedBy(err error) string {
	var response *awshttp.ResponseError
	if !errors.As(err, &response) {
		return ""
	}
	switch response.HTTPStatusCode() {
	case http.StatusMovedPermanently, http.StatusTemporaryRedirect, http.StatusBadRequest:
		return response.Response.Header.Get("X-Amz-Bucket-Region")
	}
	return ""
}

// lookAgainAfter spaces out the searches for credentials that are not there, each of which can take seconds.
const lookAgainAfter = 10 * time.Second

// credentialSource is the standard AWS chain, with a memory of its last failure.
type credentialSource struct {
	provider aws.CredentialsProvider

	mutex    sync.Mutex
	failure  error
	failedAt time.Time
}

// check fails if there are no credentials. That is an outage, since whatever issues them may only be down.
func (c *credentialSource) check(ctx context.Context, location string) error {
	c.mutex.Lock()
	failure := c.failure
	recent := time.Since(c.failedAt) < lookAgainAfter
	c.mutex.Unlock()
	if !recent {
		_, failure = c.provider.Retrieve(ctx)
	}
	if failure == nil || ctx.Err() != nil {
		return ctx.Err()
	}
	if !recent {
		c.mutex.Lock()
		defer c.mutex.Unlock()
		c.failure = failure
		c.failedAt = time.Now()
	}
	reason := "this needs AWS credentials, and none were found; set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, " +
		"or AWS_PROFILE"
	return fault.Outagef("%w (%w)", &DeniedError{Location: location, BadCredentials: true, reason: reason}, failure)
}

// forget makes the next request fetch its credentials afresh.
func (c *credentialSource) forget() {
	if cached, ok := c.provider.(*aws.CredentialsCache); ok {
		cached.Invalidate()
	}
}
