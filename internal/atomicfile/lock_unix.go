//go:build unix && !aix && !solaris

package atomicfile

import (
	"errors"
	"os"
	"syscall"
)

func lock(name string) (release func(), err error) {
	for {
		file, err := os.OpenFile(name, os.O_RDONLY|os.O_CREATE, 0o666)
		if err != nil {
			return nil, err
		}
		// Any other failure is a file system that has no locks, which is no reason to stop.
		if errors.Is(syscall.Flock(int(file.Fd()), syscall.LOCK_EX|syscall.LOCK_NB), syscall.EWOULDBLOCK) {
			file.Close()
			return nil, ErrLocked
		}
		held, err := file.Stat()
		if named, gone := os.Stat(name); err != nil || gone == nil && os.SameFile(held, named) {
			return func() {
				os.Remove(name)
				file.Close()
			}, nil
		}
		file.Close() // its last holder removed it just now
	}
}
