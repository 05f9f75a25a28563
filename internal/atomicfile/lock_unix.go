//go:build unix && !aix && !solaris

package atomicfile

import (
	"errors"
	"io/fs"
	"os"
	"syscall"
)

func lock(name string) (release func(), err error) { return lockWith(syscall.Flock, name) }

// flockFunc is syscall.Flock, or a test's stand-in for that of another file system.
type flockFunc func(fd, how int) error

func lockWith(flock flockFunc, name string) (release func(), err error) {
	for {
		file, err := openLockFile(name)
		if err != nil {
			return nil, err
		}
		release := func() {
			_ = os.Remove(name) // a file left behind is not locked, so it stops nobody
			file.Close()
		}
		err = takeLock(flock, file)
		if errors.Is(err, ErrNoLocks) {
			release()
			return nil, err
		}
		if err != nil {
			file.Close()
			return nil, err
		}
		current, err := isStillNamed(file)
		if current {
			return release, nil
		}
		file.Close()
		if err != nil {
			return nil, err
		}
		// Its last holder removed the file just now, so a lock on it keeps nobody out.
	}
}

// openLockFile opens a file for writing, without which NFS grants no exclusive lock.
func openLockFile(name string) (*os.File, error) {
	file, err := os.OpenFile(name, os.O_RDWR|os.O_CREATE, 0o666)
	if !errors.Is(err, fs.ErrPermission) {
		return file, err
	}
	// The file may be another user's. A local disk locks it all the same, and NFS refuses with an error.
	file, readErr := os.Open(name)
	if readErr != nil {
		return nil, err
	}
	return file, nil
}

// takeLock locks a file without waiting, and sorts the ways in which that fails.
func takeLock(flock flockFunc, file *os.File) error {
	for {
		err := flock(int(file.Fd()), syscall.LOCK_EX|syscall.LOCK_NB)
		switch {
		case err == nil:
			return nil
		case errors.Is(err, syscall.EINTR):
			continue
		case errors.Is(err, syscall.EWOULDBLOCK), errors.Is(err, syscall.EACCES): // SMB says the second
			return ErrLocked
		case errors.Is(err, errors.ErrUnsupported), errors.Is(err, syscall.ENOLCK): // NFS with no lock service says the second
			return ErrNoLocks
		}
		return os.NewSyscallError("flock", err)
	}
}

// isStillNamed reports whether the name by which a file was opened still leads to it.
func isStillNamed(file *os.File) (bool, error) {
	named, err := os.Stat(file.Name())
	if isGone(err) {
		return false, nil
	}
	if err != nil {
		return false, err
	}
	held, err := file.Stat()
	if isGone(err) {
		return false, nil
	}
	if err != nil {
		return false, err
	}
	return os.SameFile(held, named), nil
}

// isGone reports whether err says that a file was removed, here or by another client of an NFS server.
func isGone(err error) bool { return errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ESTALE) }
