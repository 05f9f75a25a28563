package atomicfile

import (
	"errors"
	"path/filepath"
)

var (
	// ErrLocked reports that another holder has a file's lock.
	ErrLocked = errors.New("another run is using it")
	// ErrNoLocks reports a file system that has no locks at all. A caller may go on without one, and should say so.
	ErrNoLocks = errors.New("its file system has no locks")
)

// Lock takes a file's lock until release is called, or the process ends in any way. Since
// Write replaces the file, the lock is on a hidden one beside it, which release removes.
// After any error no lock is held, and release does nothing.
func Lock(path string) (release func(), err error) {
	if target, err := filepath.EvalSymlinks(path); err == nil { // the file need not exist yet
		path = target
	}
	release, err = lock(hiddenSibling(path, ".lock"))
	if err != nil {
		return func() {}, err
	}
	return release, nil
}
