package servers

import (
	"context"
	"log/slog"
	"net"
	"path/filepath"
	"strconv"

	"go.temporal.io/api/enums/v1"
	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/log"
)

// Temporal is a development server.
type Temporal struct {
	*Process
	Address string
}

// StartTemporal runs a server that keeps its state in folder. A uiPort of 0 turns the web interface off.
// Each of the server's further settings is KEY=VALUE.
func StartTemporal(ctx context.Context, folder, address string, uiPort int, settings ...string) (*Temporal, error) {
	program, err := TemporalProgram.Find()
	if err != nil {
		return nil, err
	}
	host, port, err := net.SplitHostPort(address)
	if err != nil {
		return nil, err
	}
	args := []string{
		"server", "start-dev", "--ip", host, "--port", port, "--db-filename", filepath.Join(folder, "temporal.db"),
		// These raise the rate of activities about threefold.
		"--sqlite-pragma", "journal_mode=wal", "--sqlite-pragma", "synchronous=normal",
		"--dynamic-config-value", "history.transferProcessorMaxPollRPS=1000",
		"--ui-port", strconv.Itoa(uiPort),
	}
	for _, setting := range settings {
		args = append(args, "--dynamic-config-value", setting)
	}
	if uiPort == 0 {
		args = append(args, "--headless")
	}
	t := &Temporal{Address: address}
	// The server makes much garbage and keeps little, so collecting it less often saves time.
	environment := []string{"GOGC=400"}
	t.Process, err = Start(filepath.Join(folder, "temporal.log"), environment, program, args...)
	if err != nil {
		return nil, err
	}
	return t, t.await(ctx, func(ctx context.Context) error {
		c, err := t.Dial(ctx)
		if err != nil {
			return err
		}
		defer c.Close()
		_, err = c.DescribeTaskQueue(ctx, "ready", enums.TASK_QUEUE_TYPE_WORKFLOW)
		return err
	})
}

// Dial returns a client of the server.
func (t *Temporal) Dial(ctx context.Context) (client.Client, error) {
	silent := log.NewStructuredLogger(slog.New(slog.DiscardHandler))
	return client.DialContext(ctx, client.Options{HostPort: t.Address, Logger: silent})
}

// Settings returns the environment by which clients find the server.
func (t *Temporal) Settings() []string {
	return []string{"TEMPORAL_ADDRESS=" + t.Address, "TEMPORAL_NAMESPACE=default"}
}
