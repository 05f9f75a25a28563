package atomicfile

import (
	"errors"
	"syscall"
)

func lock(name string) (release func(), err error) {
	const deleteOnClose, sharingViolation = 0x04000000, syscall.Errno(32)
	wide, err := syscall.UTF16PtrFromString(name)
	if err != nil {
		return nil, err
	}
	handle, err := syscall.CreateFile(wide, syscall.GENERIC_WRITE, 0, nil, syscall.OPEN_ALWAYS, deleteOnClose, 0)
	if errors.Is(err, sharingViolation) {
		return nil, ErrLocked
	} else if err != nil {
		return nil, err
	}
	return func() { syscall.CloseHandle(handle) }, nil
}
