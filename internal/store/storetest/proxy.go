// Package storetest puts a proxy in front of a test's own S3 server, to imitate other services and their faults.
package storetest

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	v4 "github.com/aws/aws-sdk-go-v2/aws/signer/v4"

	"github.com/ptd/ptd/internal/servers"
	"github.com/ptd/ptd/internal/servers/servertest"
)

// Rule sees a request before the server does, and reports whether it has answered it.
type Rule func(w http.ResponseWriter, r *http.Request) (answered bool)

// Proxy passes requests on to a server unless its rule answers them.
type Proxy struct {
	// Settings is the environment by which clients find the proxy.
	Settings []string
	rule     atomic.Pointer[Rule]
}

// NewProxy starts a proxy on 127.0.0.1 for the length of the test. It signs each request again, so a rule may edit it.
func NewProxy(t testing.TB, server *servers.S3) *Proxy {
	t.Helper()
	target, err := url.Parse(server.Endpoint)
	servertest.Must(t, err)
	settings := map[string]string{}
	for _, setting := range server.Settings() {
		name, value, _ := strings.Cut(setting, "=")
		settings[name] = value
	}
	keys := aws.Credentials{AccessKeyID: settings["AWS_ACCESS_KEY_ID"], SecretAccessKey: server.Secret}
	signer := v4.NewSigner(func(o *v4.SignerOptions) { o.DisableURIPathEscaping = true })
	forward := &httputil.ReverseProxy{Rewrite: func(r *httputil.ProxyRequest) {
		r.SetURL(target)
		if r.In.Header.Get("Authorization") == "" {
			return
		}
		r.Out.Header.Del("Authorization")
		payload := r.Out.Header.Get("X-Amz-Content-Sha256")
		err := signer.SignHTTP(r.In.Context(), keys, r.Out, payload, "s3", settings["AWS_REGION"], time.Now())
		if err != nil {
			t.Errorf("signing gave %v, want no error", err)
		}
	}}
	p := &Proxy{}
	p.Set(nil)
	listener := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if rule := *p.rule.Load(); rule == nil || !rule(w, r) {
			forward.ServeHTTP(w, r)
		}
	}))
	t.Cleanup(listener.Close)
	p.Settings = append(server.Settings(), "AWS_ENDPOINT_URL="+listener.URL)
	return p
}

// Set replaces the rule. With nil, every request passes.
func (p *Proxy) Set(rule Rule) { p.rule.Store(&rule) }

// Refuse answers with an S3 error, and returns true for a Rule to return.
func Refuse(w http.ResponseWriter, status int, code string) bool {
	w.WriteHeader(status)
	_, _ = fmt.Fprintf(w, "<Error><Code>%s</Code><Message>imitated</Message></Error>", code) // the client will notice
	return true
}

// LikeCeph refuses an If-Match whose ETag has quotes.
func LikeCeph(w http.ResponseWriter, r *http.Request) bool {
	if strings.HasPrefix(r.Header.Get("If-Match"), `"`) {
		return Refuse(w, http.StatusPreconditionFailed, "PreconditionFailed")
	}
	return false
}

// EachServer runs a test against versitygw and against MinIO.
func EachServer(t *testing.T, test func(t *testing.T, server *servers.S3)) {
	for _, program := range []servers.Program{servers.Versity, servers.MinIO} {
		t.Run(program.Name, func(t *testing.T) { test(t, servertest.S3(t, program)) })
	}
}
