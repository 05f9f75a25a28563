//go:build unix && !linux

package pricer

import "syscall"

func dieWithParent(*syscall.SysProcAttr) {}
