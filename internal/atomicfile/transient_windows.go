package atomicfile

import (
	"errors"
	"syscall"
)

const errSharingViolation = syscall.Errno(32)

// isTransient reports whether err may mean only that another process has the file open.
// Access is denied, too, to the target of a rename that is open, and to a file whose removal is pending.
func isTransient(err error) bool {
	return errors.Is(err, errSharingViolation) || errors.Is(err, syscall.ERROR_ACCESS_DENIED)
}
