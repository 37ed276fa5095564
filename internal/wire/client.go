package wire

import (
	"context"
	"net"

	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/contrib/envconfig"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"

	"github.com/ptd/ptd/internal/fault"
)

// ClientOptions says how to reach Temporal, from the SDK's standard settings.
func ClientOptions() (client.Options, error) {
	options, err := envconfig.LoadDefaultClientOptions()
	if err != nil {
		return options, fault.Inputf("reading the Temporal settings: %w", err)
	}
	// Nearly all messages are a few hundred bytes, and zipping them only costs the server time.
	options.ConnectionOptions.GrpcCompression = &client.GrpcCompressionNone{}
	if connection := &options.ConnectionOptions; connection.TLS != nil {
		rereading := grpc.WithTransportCredentials(rereadingTLS{credentials.NewTLS(connection.TLS)})
		connection.DialOptions = append(connection.DialOptions, rereading)
	}
	return options, nil
}

// rereadingTLS reads the certificates, the key and the authorities anew for each connection, so they may be rotated.
type rereadingTLS struct {
	credentials.TransportCredentials
}

func (r rereadingTLS) ClientHandshake(
	ctx context.Context, authority string, raw net.Conn,
) (net.Conn, credentials.AuthInfo, error) {
	options, err := envconfig.LoadDefaultClientOptions()
	if err != nil { // the files may be half written; gRPC tries again
		return nil, nil, err
	}
	return credentials.NewTLS(options.ConnectionOptions.TLS).ClientHandshake(ctx, authority, raw)
}

func (r rereadingTLS) Clone() credentials.TransportCredentials {
	return rereadingTLS{r.TransportCredentials.Clone()}
}
