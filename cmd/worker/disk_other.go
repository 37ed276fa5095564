//go:build !linux && !darwin

package main

// addDiskGauges adds none where there is no statfs.
func addDiskGauges(func(name, help string, value func() int64)) {}
