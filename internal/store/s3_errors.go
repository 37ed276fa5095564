package store

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"

	"github.com/aws/aws-sdk-go-v2/aws/retry"
	awshttp "github.com/aws/aws-sdk-go-v2/aws/transport/http"
	"github.com/aws/smithy-go"

	"github.com/ptd/ptd/internal/fault"
)

// The codes of AWS, Ceph, MinIO and versitygw whose HTTP status does not say what to do about them.
var (
	passingCodes = []string{
		"ConditionalRequestConflict", "RequestTimeout", "IncompleteBody", "OperationAborted", "NoSuchUpload",
	}
	expiredCodes    = []string{"ExpiredToken", "ExpiredTokenException", "TokenRefreshRequired"}
	credentialCodes = []string{
		"InvalidAccessKeyId", "SignatureDoesNotMatch", "InvalidToken", "InvalidTokenId", "InvalidClientTokenId",
		"InvalidSecurity", "RequestTimeTooSkewed", "UserSuspended", "XMinioAccessKeyDisabled",
		"XAdminUserNotFound", // versitygw gives this one the status 404
	}
)

// statusOf returns the HTTP status in an SDK error, or 0.
func statusOf(err error) int {
	var response *awshttp.ResponseError
	if errors.As(err, &response) {
		return response.HTTPStatusCode()
	}
	return 0
}

// codeOf returns the service's code in an SDK error, or nothing.
func codeOf(err error) string {
	var api smithy.APIError
	if errors.As(err, &api) {
		return api.ErrorCode()
	}
	return ""
}

func mayPass(status int, code string) bool {
	_, throttled := retry.DefaultThrottleErrorCodes[code]
	serverFailed := status >= http.StatusInternalServerError && status != http.StatusNotImplemented
	failedAfterHeaders := status < http.StatusMultipleChoices
	return throttled || serverFailed || failedAfterHeaders || slices.Contains(passingCodes, code) ||
		status == http.StatusRequestTimeout || status == http.StatusTooManyRequests
}

// s3Error sorts an SDK error. A refusal is given by its code alone, since the
// service's own text can quote the credentials.
func s3Error(ctx context.Context, location string, err error) error {
	if err == nil {
		return nil
	}
	if ctx.Err() != nil {
		return ctx.Err()
	}
	status, code := statusOf(err), codeOf(err)
	switch {
	case status == 0 || code == "":
		return fault.Outagef("%s: cannot reach S3 (check AWS_ENDPOINT_URL and the credentials): %w", location, err)
	case status == http.StatusInsufficientStorage: // the operator's to cure, so a job waits for it
		return fault.Outagef("%s: the service %w (%s)", location, ErrQuota, code)
	case strings.Contains(code, "Quota"):
		return fault.Inputf("%s: the bucket %w (%s); make room or raise the quota, and run the same command again",
			location, ErrQuota, code)
	case slices.Contains(expiredCodes, code):
		reason := fmt.Sprintf("the AWS credentials have expired (%s); renew them", code)
		return fault.Outagef("%w", &DeniedError{Location: location, BadCredentials: true, reason: reason})
	case mayPass(status, code):
		return fault.Outagef("%s: S3 is unavailable (%d %s)", location, status, code)
	case status == http.StatusForbidden, status == http.StatusUnauthorized, slices.Contains(credentialCodes, code):
		return fault.Inputf("%w", &DeniedError{
			Location:       location,
			BadCredentials: slices.Contains(credentialCodes, code),
			reason:         fmt.Sprintf("access denied (%s); check the AWS credentials and the bucket's policy", code),
		})
	case code == "NoSuchBucket":
		return fault.Inputf("%s: there is no such bucket; create it, or correct the name", location)
	case status == http.StatusNotFound:
		return notFound(location)
	case status == http.StatusPreconditionFailed:
		return conflict(location)
	case status == http.StatusConflict:
		return fault.Inputf("%s: this service cannot use one key as both an object and a folder (%s); "+
			"choose another location", location, code)
	case status == http.StatusNotImplemented:
		return fault.Inputf("%s: S3 refused the request as an %w (%s); check AWS_ENDPOINT_URL, "+
			"and try AWS_REQUEST_CHECKSUM_CALCULATION=when_required", location, errors.ErrUnsupported, code)
	}
	return fault.Inputf("%s: S3 refused the request (%d %s); check the location, AWS_REGION and AWS_ENDPOINT_URL",
		location, status, code)
}
