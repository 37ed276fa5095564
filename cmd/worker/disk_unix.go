//go:build linux || darwin

package main

import (
	"os"

	"golang.org/x/sys/unix"
)

func addDiskGauges(gauge func(name, help string, value func() int64)) {
	gauge("ptd_disk_free_bytes", "The space that is free under TMPDIR.", func() int64 {
		free, _ := tempSpace()
		return free
	})
	gauge("ptd_disk_size_bytes", "The size of TMPDIR's file system.", func() int64 {
		_, size := tempSpace()
		return size
	})
}

func tempSpace() (free, size int64) {
	var disk unix.Statfs_t
	if unix.Statfs(os.TempDir(), &disk) != nil { // a folder that is missing has no space
		return 0, 0
	}
	return int64(disk.Bavail * uint64(disk.Bsize)), int64(disk.Blocks * uint64(disk.Bsize))
}
