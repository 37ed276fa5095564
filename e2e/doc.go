// Package e2e tests the built programs from outside, against real Temporal and S3 servers.
package e2e
