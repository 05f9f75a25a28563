package atomicfile

import (
	"errors"
	"path/filepath"
)

// ErrLocked reports that another holder has a file's lock.
var ErrLocked = errors.New("another run is using it")

// Lock takes a file's lock until release is called, or the process ends in any way. Since
// Write replaces the file, the lock is on a hidden one beside it, which release removes.
func Lock(path string) (release func(), err error) {
	if target, err := filepath.EvalSymlinks(path); err == nil {
		path = target
	}
	return lock(filepath.Join(filepath.Dir(path), "."+filepath.Base(path)+".lock"))
}
