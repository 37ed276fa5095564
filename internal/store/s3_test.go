package store

import (
	"errors"
	"fmt"
	"net/http"
	"path"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/aws-sdk-go-v2/service/s3/types"

	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/internal/servers"
	"github.com/ptd/ptd/internal/servers/servertest"
	"github.com/ptd/ptd/internal/store/storetest"
)

const (
	bucketRoot = "s3://" + servers.Bucket
	noRetry    = "AWS_MAX_ATTEMPTS=1"
)

// s3Test has a real server, reached directly or through a proxy.
type s3Test struct {
	server *servers.S3
	proxy  *storetest.Proxy
}

func connect(t *testing.T, settings []string, more ...string) *S3 {
	servertest.Use(t, slices.Concat(settings, more)...)
	s, err := NewS3(t.Context())
	must(t, err)
	s.partSize = 5 << 20
	return s
}

func (x s3Test) direct(t *testing.T, more ...string) *S3 {
	return connect(t, x.server.Settings(), more...)
}

func (x s3Test) through(t *testing.T, rule storetest.Rule, more ...string) *S3 {
	x.proxy.Set(rule)
	return connect(t, x.proxy.Settings, more...)
}

func TestS3(t *testing.T) {
	storetest.EachServer(t, func(t *testing.T, server *servers.S3) {
		x := s3Test{server, storetest.NewProxy(t, server)}
		for _, checksums := range []string{"when_supported", "when_required"} {
			t.Run(checksums, func(t *testing.T) {
				conform(t, x.direct(t, "AWS_REQUEST_CHECKSUM_CALCULATION="+checksums), Join(bucketRoot, checksums))
			})
		}
		t.Run("like Ceph", func(t *testing.T) { conform(t, x.through(t, storetest.LikeCeph), Join(bucketRoot, "ceph")) })
		if strings.Contains(server.Log, servers.MinIO.Name+".log") { // versitygw can do neither, as it is run here
			t.Run("versioned bucket", x.testVersionedBucket)
			t.Run("control characters", x.testControlCharacters)
		}
		t.Run("probe", x.testProbe)
		t.Run("errors", x.testErrors)
		t.Run("public bucket", x.testPublicBucket)
		t.Run("another region", x.testAnotherRegion)
		t.Run("batches", x.testBatches)
		t.Run("content types", x.testContentTypes)
		t.Run("stamps", x.testStamps)
		server.Kill()
		if _, err := Read(t.Context(), x.direct(t, noRetry), bucketRoot+"/a"); !fault.IsOutage(err) {
			t.Errorf("a stopped server gave %v, want an outage", err)
		}
	})
}

func (x s3Test) testControlCharacters(t *testing.T) {
	s, folder := x.direct(t), Join(bucketRoot, "control")
	location := Join(folder, "a\x01\rb")
	must(t, s.Put(t.Context(), location, Bytes(nil), Any))
	requireListed(t, s, folder, location)
	must(t, s.DeleteAll(t.Context(), []string{location}))
	requireListed(t, s, folder)
}

func (x s3Test) testVersionedBucket(t *testing.T) {
	s, bucket := x.direct(t), aws.String("versioned")
	_, err := s.client.CreateBucket(t.Context(), &s3.CreateBucketInput{Bucket: bucket})
	must(t, err)
	enabled := &types.VersioningConfiguration{Status: types.BucketVersioningStatusEnabled}
	versioning := &s3.PutBucketVersioningInput{Bucket: bucket, VersioningConfiguration: enabled}
	_, err = s.client.PutBucketVersioning(t.Context(), versioning)
	must(t, err)
	conform(t, s, "s3://versioned")
}

func (x s3Test) testProbe(t *testing.T) {
	ignore := func(header string) storetest.Rule {
		return func(_ http.ResponseWriter, r *http.Request) bool {
			r.Header.Del(header)
			return false
		}
	}
	refuse := func(header string, status int) storetest.Rule {
		return func(w http.ResponseWriter, r *http.Request) bool {
			return r.Header.Get(header) != "" && storetest.Refuse(w, status, "Refused")
		}
	}
	folder := Join(bucketRoot, "probed")
	for want, rule := range map[string]storetest.Rule{
		"ignores If-None-Match":           ignore("If-None-Match"),
		"ignores If-Match":                ignore("If-Match"),
		"refuses a correct If-Match":      refuse("If-Match", http.StatusPreconditionFailed),
		"refuses a correct If-None-Match": refuse("If-None-Match", http.StatusNotImplemented),
	} {
		s := x.through(t, rule)
		if err := s.Probe(t.Context(), folder); !fault.IsInput(err) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want a refusal that says %q", err, want)
		}
		requireListed(t, s, folder)
	}
}

func (x s3Test) testErrors(t *testing.T) {
	ctx, location := t.Context(), bucketRoot+"/a"
	hasBadCredentials := func(err error) bool {
		denied, ok := errors.AsType[*DeniedError](err)
		return ok && denied.BadCredentials
	}
	for _, c := range []struct {
		status                 int
		code, says             string
		outage, badCredentials bool
	}{
		{503, "SlowDown", "unavailable", true, false},
		{400, "Throttling", "unavailable", true, false},
		{403, "RequestLimitExceeded", "unavailable", true, false},
		{400, "ExpiredToken", "expired", true, true},
		{400, "XMinioAdminBucketQuotaExceeded", "over its quota", false, false},
		{403, "QuotaExceeded", "over its quota", false, false},
		{507, "XMinioStorageFull", "full", true, false},
		{403, "AccessDenied", "access denied", false, false},
		{403, "InvalidAccessKeyId", "access denied", false, true},
	} {
		refuse := func(w http.ResponseWriter, _ *http.Request) bool { return storetest.Refuse(w, c.status, c.code) }
		s := x.through(t, refuse, noRetry)
		_, headErr := s.Version(ctx, location)
		failures := []error{s.Put(ctx, location, Bytes(nil), Any)}
		if c.status != http.StatusInsufficientStorage { // which only a write can meet
			failures = append(failures, headErr)
		}
		for _, err := range failures {
			sorted := fault.IsOutage(err) == c.outage && fault.IsInput(err) != c.outage
			if !sorted || hasBadCredentials(err) != c.badCredentials || !strings.Contains(err.Error(), c.says) {
				t.Errorf("got %v, want %+v", err, c)
			}
		}
	}
	if _, err := Read(ctx, x.direct(t), "s3://no-such-bucket/a"); !fault.IsInput(err) || errors.Is(err, ErrNotFound) {
		t.Errorf("a missing bucket gave %v, want bad input, and not a missing object", err)
	}
	for _, setting := range []string{"AWS_SECRET_ACCESS_KEY=mistyped", "AWS_ACCESS_KEY_ID=mistyped"} {
		_, err := Read(ctx, x.direct(t, setting), location)
		if !fault.IsInput(err) || !hasBadCredentials(err) || strings.Contains(err.Error(), "mistyped") {
			t.Errorf("%s gave %v, want bad credentials that are not quoted", setting, err)
		}
	}
}

func (x s3Test) testPublicBucket(t *testing.T) {
	ctx, owner := t.Context(), x.direct(t)
	_, err := owner.client.CreateBucket(ctx, &s3.CreateBucketInput{Bucket: aws.String("open")})
	must(t, err)
	_, err = owner.client.PutBucketPolicy(ctx, &s3.PutBucketPolicyInput{Bucket: aws.String("open"), Policy: aws.String(`{
		"Version": "2012-10-17",
		"Statement": [
			{"Effect": "Allow", "Principal": "*", "Action": "s3:GetObject", "Resource": "arn:aws:s3:::open/*"},
			{"Effect": "Allow", "Principal": "*", "Action": "s3:ListBucket", "Resource": "arn:aws:s3:::open"}]}`)})
	must(t, err)
	must(t, owner.Put(ctx, "s3://open/data/a.csv", Bytes([]byte("public")), Any))
	stranger := x.direct(t, "AWS_ACCESS_KEY_ID=", "AWS_SECRET_ACCESS_KEY=")
	requireContents(t, stranger, "s3://open/data/a.csv", []byte("public"))
	if matches, err := Glob(ctx, stranger, "s3://open/data/*.csv"); len(matches) != 1 {
		t.Errorf("the pattern gave %v and %v, want the one object", matches, err)
	}
	_, private := Read(ctx, stranger, bucketRoot+"/a")
	for _, err := range []error{private, stranger.Put(ctx, "s3://open/b", Bytes(nil), Any)} {
		if !errors.As(err, new(*DeniedError)) || !strings.Contains(err.Error(), "none were found") {
			t.Errorf("got %v, want to be told that there are no credentials", err)
		}
	}
}

func (x s3Test) testAnotherRegion(t *testing.T) {
	var misdirected atomic.Int32
	s := x.through(t, func(w http.ResponseWriter, r *http.Request) bool {
		if strings.Contains(r.Header.Get("Authorization"), "/eu-north-1/s3/") {
			return false
		}
		misdirected.Add(1)
		w.Header().Set("X-Amz-Bucket-Region", "eu-north-1")
		return storetest.Refuse(w, http.StatusMovedPermanently, "PermanentRedirect")
	})
	requireListed(t, s, Join(bucketRoot, "north"))
	must(t, s.Put(t.Context(), Join(bucketRoot, "north/a"), Bytes([]byte("a")), Absent))
	requireContents(t, s, Join(bucketRoot, "north/a"), []byte("a"))
	if misdirected.Load() != 1 {
		t.Errorf("%d requests went to the wrong region, want only the first", misdirected.Load())
	}
}

func (x s3Test) testBatches(t *testing.T) {
	folder := Join(bucketRoot, "batch")
	var locations []string
	for n := range deleteBatch + 1 {
		locations = append(locations, Join(folder, fmt.Sprint(n)))
	}
	s := x.direct(t)
	must(t, s.Put(t.Context(), locations[0], Bytes(nil), Any))
	must(t, s.Put(t.Context(), locations[deleteBatch], Bytes(nil), Any))
	var requests []Request
	must(t, s.DeleteAll(WithObserver(t.Context(), func(r Request) { requests = append(requests, r) }), locations))
	isBatch := func(r Request) bool { return r.Operation == "DeleteObjects" && r.Status == http.StatusOK && r.Sent > 0 }
	if len(requests) != 2 || !isBatch(requests[0]) {
		t.Errorf("made %d requests, first %+v; want two of DeleteObjects", len(requests), requests[:min(1, len(requests))])
	}
	requireListed(t, s, folder)

	s = x.through(t, func(w http.ResponseWriter, r *http.Request) bool {
		return r.URL.Query().Has("delete") && storetest.Refuse(w, http.StatusNotImplemented, "NotImplemented")
	})
	must(t, s.Put(t.Context(), locations[0], Bytes(nil), Any))
	must(t, s.DeleteAll(t.Context(), locations[:2]))
	requireListed(t, s, folder)
}

func (x s3Test) testContentTypes(t *testing.T) {
	s := x.direct(t)
	for name, size := range map[string]int{"report.html": 1, "factors.csv": 6 << 20, "result.json": 1} {
		location := Join(bucketRoot, name)
		must(t, s.Put(t.Context(), location, Bytes(make([]byte, size)), Any))
		head, err := s.head(t.Context(), location)
		must(t, err)
		if got, want := aws.ToString(head.ContentType), "/"+path.Ext(name)[1:]; !strings.Contains(got, want) {
			t.Errorf("%s has the type %q, want one with %q", name, got, want)
		}
	}
}

func (x s3Test) testStamps(t *testing.T) {
	s, location := x.direct(t), Join(bucketRoot, "stamped")
	stamp := func() string {
		stamp, err := s.Stamp(t.Context(), location)
		must(t, err)
		return stamp
	}
	absent := stamp()
	must(t, s.Put(t.Context(), location, Bytes([]byte("1")), Any))
	first, again := stamp(), stamp()
	must(t, s.Put(t.Context(), location, Bytes([]byte("2")), Any))
	if second := stamp(); absent != "" || first == "" || again != first || second == first {
		t.Errorf("got %q, %q, %q and %q; want none, one twice, and another", absent, first, again, second)
	}
}
