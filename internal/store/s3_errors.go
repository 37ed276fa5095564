package store

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"slices"
	"time"

	awshttp "github.com/aws/aws-sdk-go-v2/aws/transport/http"
	"github.com/aws/smithy-go"

	"github.com/ptd/ptd/internal/fault"
)

// passingCodes have a 4xx status, yet a retry may succeed.
var passingCodes = []string{"ConditionalRequestConflict", "RequestTimeout", "IncompleteBody", "ExpiredToken", "OperationAborted", "NoSuchUpload"}

// s3Error sorts an SDK error. A refusal is given by its code alone, since the
// service's own text can quote the credentials.
func s3Error(ctx context.Context, location string, err error) error {
	if err == nil {
		return nil
	}
	if ctx.Err() != nil {
		return ctx.Err()
	}
	var response *awshttp.ResponseError
	var api smithy.APIError
	if !errors.As(err, &response) || !errors.As(err, &api) {
		return fault.Outagef("%s: cannot reach S3 (check AWS_ENDPOINT_URL and the credentials): %w", location, err)
	}
	switch status, code := response.HTTPStatusCode(), api.ErrorCode(); {
	case slices.Contains(passingCodes, code), status == http.StatusRequestTimeout, status == http.StatusTooManyRequests,
		status >= 500 && status != http.StatusNotImplemented, status < 300:
		return fault.Outagef("%s: S3 is unavailable (%d %s)", location, status, code)
	case code == "NoSuchBucket":
		return fault.Inputf("%s: there is no such bucket; create it, or correct the name", location)
	case status == http.StatusNotFound:
		return notFound(location)
	case status == http.StatusPreconditionFailed:
		return fmt.Errorf("%s: %w", location, ErrConflict)
	case status == http.StatusForbidden, status == http.StatusUnauthorized:
		return fault.Inputf("%s: access denied (%s); check the AWS credentials and the bucket's policy", location, code)
	case status == http.StatusConflict:
		return fault.Inputf("%s: this service cannot use one key as both an object and a folder (%s); choose another location", location, code)
	default:
		return fault.Inputf("%s: S3 refused the request (%d %s); check the location, AWS_REGION and AWS_ENDPOINT_URL", location, status, code)
	}
}

// stallProofClient gives up on a connection that moves no byte for so long. A
// limit on the whole request would instead cut off large transfers.
func stallProofClient(limit time.Duration) *awshttp.BuildableClient {
	return awshttp.NewBuildableClient().WithTransportOptions(func(transport *http.Transport) {
		dial := transport.DialContext
		transport.DialContext = func(ctx context.Context, network, address string) (net.Conn, error) {
			conn, err := dial(ctx, network, address)
			if err != nil {
				return nil, err
			}
			return watchedConn{conn, limit}, nil
		}
	})
}

type watchedConn struct {
	net.Conn
	limit time.Duration
}

func (c watchedConn) Read(p []byte) (int, error) {
	_ = c.SetDeadline(time.Now().Add(c.limit)) // if this fails, so does the read
	return c.Conn.Read(p)
}

func (c watchedConn) Write(p []byte) (int, error) {
	_ = c.SetDeadline(time.Now().Add(c.limit))
	return c.Conn.Write(p)
}
