package atomicfile

import (
	"errors"
	"syscall"
)

// lock opens a file that nobody may share, and that Windows removes when it is closed.
func lock(name string) (release func(), err error) {
	const shareNothing, deleteOnClose = 0, 0x04000000
	wide, err := syscall.UTF16PtrFromString(name)
	if err != nil {
		return nil, err
	}
	var handle syscall.Handle
	err = host.retry(func() (err error) {
		handle, err = syscall.CreateFile(wide, syscall.GENERIC_WRITE, shareNothing, nil, syscall.OPEN_ALWAYS, deleteOnClose, 0)
		return err
	})
	if errors.Is(err, errSharingViolation) {
		return nil, ErrLocked
	}
	if err != nil {
		return nil, err
	}
	return func() { syscall.CloseHandle(handle) }, nil
}
