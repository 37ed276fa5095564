package e2e

import (
	"bytes"
	"crypto/ed25519"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"io"
	"log"
	"net"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/ptd/ptd/internal/servers"
	"github.com/ptd/ptd/internal/servers/servertest"
)

const apiKey = "a-key-for-this-test"

// gateway stands before the development server, which has no TLS. It demands a certificate and the API key,
// and like a key for one namespace, that may not ask after the server's health.
type gateway struct {
	*httptest.Server
	// identityFile has the one certificate that is the gateway's, its clients' and the authority's, and its key.
	identityFile string
	identity     atomic.Pointer[tls.Certificate]
	keyRevoked   atomic.Bool
}

func newGateway(t *testing.T, temporalAddress string) *gateway {
	t.Helper()
	g := &gateway{identityFile: filepath.Join(t.TempDir(), "identity.pem")}
	forward := grpcProxy(temporalAddress)
	g.Server = httptest.NewUnstartedServer(http.HandlerFunc(func(response http.ResponseWriter, request *http.Request) {
		switch {
		case request.Header.Get("Authorization") != "Bearer "+apiKey || g.keyRevoked.Load():
			response.WriteHeader(http.StatusUnauthorized)
		case strings.HasPrefix(request.URL.Path, "/grpc.health"):
			response.WriteHeader(http.StatusForbidden)
		default:
			forward.ServeHTTP(response, request)
		}
	}))
	g.Config.ErrorLog = log.New(io.Discard, "", 0)
	g.EnableHTTP2 = true
	g.TLS = &tls.Config{GetConfigForClient: g.currentTLS}
	g.rotate(t)
	g.StartTLS()
	t.Cleanup(g.Close)
	return g
}

func grpcProxy(address string) http.Handler {
	plain := new(http.Protocols)
	plain.SetUnencryptedHTTP2(true)
	proxy := httputil.NewSingleHostReverseProxy(&url.URL{Scheme: "http", Host: address})
	proxy.Transport = &http.Transport{Protocols: plain}
	proxy.ErrorHandler = func(http.ResponseWriter, *http.Request, error) {}
	proxy.ErrorLog = log.New(io.Discard, "", 0)
	proxy.ModifyResponse = func(response *http.Response) error { // gRPC needs a status with no body to come last
		for name, values := range response.Header {
			if strings.HasPrefix(name, "Grpc-Status") || name == "Grpc-Message" {
				response.Header[http.TrailerPrefix+name] = values
				delete(response.Header, name)
			}
		}
		return nil
	}
	return proxy
}

func (g *gateway) currentTLS(*tls.ClientHelloInfo) (*tls.Config, error) {
	identity := g.identity.Load()
	return &tls.Config{
		Certificates: []tls.Certificate{*identity},
		NextProtos:   []string{"h2"},
		ClientAuth:   tls.RequireAnyClientCert,
		VerifyPeerCertificate: func(chain [][]byte, _ [][]*x509.Certificate) error {
			if !bytes.Equal(chain[0], identity.Certificate[0]) {
				return errors.New("an old certificate")
			}
			return nil
		},
	}, nil
}

// rotate replaces the certificate, and ends the connections that were made with the old one.
func (g *gateway) rotate(t *testing.T) {
	t.Helper()
	public, private, err := ed25519.GenerateKey(nil)
	must(t, err)
	template := &x509.Certificate{NotAfter: time.Now().Add(time.Hour), IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)}}
	certificate, err := x509.CreateCertificate(rand.Reader, template, template, public, private)
	must(t, err)
	key, err := x509.MarshalPKCS8PrivateKey(private)
	must(t, err)
	contents := slices.Concat(
		pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificate}),
		pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key}))
	must(t, os.WriteFile(g.identityFile, contents, 0o600))
	g.identity.Store(&tls.Certificate{Certificate: [][]byte{certificate}, PrivateKey: private})
	g.CloseClientConnections()
}

func TestTemporalIsReachedWithMutualTLSAndAnAPIKey(t *testing.T) {
	c, job, address := newCluster(t, servers.Versity), smallJob(t), freeAddress(t)
	g := newGateway(t, c.server.Address)
	settings := append(slices.Clone(c.settings), "TEMPORAL_ADDRESS="+g.Listener.Addr().String(),
		"TEMPORAL_API_KEY="+apiKey, "TEMPORAL_TLS_SERVER_CA_CERT_PATH="+g.identityFile)
	servertest.Use(t, settings...)
	starter(t, "list").ends(1, "cannot reach Temporal")

	settings = append(settings,
		"TEMPORAL_TLS_CLIENT_CERT_PATH="+g.identityFile, "TEMPORAL_TLS_CLIENT_KEY_PATH="+g.identityFile)
	servertest.Use(t, settings...)
	w := c.startPlainWorker(t, settings, program("worker"), "--log-level", "debug", "--listen", address)
	probes(address).awaitReadiness(t, "ok")
	g.rotate(t)
	starter(t, job("--out", bucket("run"))...).ends(0, "")
	if strings.Contains(c.read(t, w.Log), apiKey) {
		t.Error("the worker logged the key, want it kept secret")
	}

	waiting := starter(t, job("--out", bucket("unserved"), "--task-queue", "unserved")...)
	waiting.says("No worker")
	g.keyRevoked.Store(true)
	g.CloseClientConnections()
	waiting.ends(2, "Temporal refused")
}
