package store

import (
	"context"
	"net"
	"net/http"
	"time"

	awshttp "github.com/aws/aws-sdk-go-v2/aws/transport/http"
	"github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/smithy-go/middleware"
)

// Request is one HTTP attempt at an S3 operation.
type Request struct {
	// Operation is S3's name for it, such as GetObject.
	Operation string
	// Status is 0 if there was no answer.
	Status int
	// Duration is the time until the answer's headers came.
	Duration time.Duration
	// Sent and Received are the declared lengths of the two bodies.
	Sent, Received int64
}

type observerKey struct{}

// WithObserver returns a context under which every S3 request is reported to observe, perhaps by several goroutines.
func WithObserver(ctx context.Context, observe func(Request)) context.Context {
	return context.WithValue(ctx, observerKey{}, observe)
}

// observedClient reports each request to the observer of its context.
type observedClient struct{ s3.HTTPClient }

func (c observedClient) Do(request *http.Request) (*http.Response, error) {
	began := time.Now()
	response, err := c.HTTPClient.Do(request)
	observe, observed := request.Context().Value(observerKey{}).(func(Request))
	if !observed {
		return response, err
	}
	report := Request{
		Operation: middleware.GetOperationName(request.Context()),
		Duration:  time.Since(began),
		Sent:      max(0, request.ContentLength),
	}
	if err == nil {
		report.Status = response.StatusCode
	}
	if err == nil && request.Method != http.MethodHead {
		report.Received = max(0, response.ContentLength)
	}
	observe(report)
	return response, err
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
