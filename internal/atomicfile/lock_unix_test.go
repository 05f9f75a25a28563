//go:build unix && !aix && !solaris

package atomicfile

import (
	"errors"
	"os"
	"path/filepath"
	"syscall"
	"testing"

	"golang.org/x/sys/unix"
)

// nfsFlock is flock as NFS emulates it: an exclusive lock needs a file that is open for writing.
func nfsFlock(fd, how int) error {
	flags, err := unix.FcntlInt(uintptr(fd), unix.F_GETFL, 0)
	if err != nil {
		return err
	}
	if flags&unix.O_ACCMODE == unix.O_RDONLY {
		return syscall.EBADF
	}
	return syscall.Flock(fd, how)
}

func TestALockKeepsOthersOutUntilItIsReleased(t *testing.T) {
	for system, flock := range map[string]flockFunc{"local": syscall.Flock, "NFS": nfsFlock} {
		name := filepath.Join(t.TempDir(), "lock")
		for range 2 {
			release, err := lockWith(flock, name)
			if err != nil {
				t.Fatalf("%s: %v", system, err)
			}
			if _, err := lockWith(flock, name); !errors.Is(err, ErrLocked) {
				t.Errorf("%s: a second holder got %v", system, err)
			}
			release()
		}
		if _, err := os.Stat(name); err == nil {
			t.Errorf("%s: the lock's file is left", system)
		}
	}
}

func TestNoFailureToLockIsIgnored(t *testing.T) {
	for failure, want := range map[syscall.Errno]error{
		syscall.EWOULDBLOCK: ErrLocked,
		syscall.EACCES:      ErrLocked,
		syscall.ENOLCK:      ErrNoLocks,
		syscall.ENOSYS:      ErrNoLocks,
		syscall.EOPNOTSUPP:  ErrNoLocks,
		syscall.EBADF:       syscall.EBADF,
		syscall.EIO:         syscall.EIO,
	} {
		_, err := lockWith(func(int, int) error { return failure }, filepath.Join(t.TempDir(), "lock"))
		if !errors.Is(err, want) {
			t.Errorf("%v: got %v, want %v", failure, err, want)
		}
	}
}

func TestALockIsTakenAgainAfterASignalOrARemoval(t *testing.T) {
	name := filepath.Join(t.TempDir(), "lock")
	calls := 0
	release, err := lockWith(func(fd, how int) error {
		calls++
		switch calls {
		case 1:
			return syscall.EINTR
		case 2:
			return os.Remove(name)
		}
		return syscall.Flock(fd, how)
	}, name)
	if err != nil {
		t.Fatal(err)
	}
	defer release()
	if _, err := lock(name); !errors.Is(err, ErrLocked) {
		t.Errorf("a second holder got %v", err)
	}
}
