//go:build !linux

package servers

import "syscall"

func childAttributes() *syscall.SysProcAttr { return nil }
