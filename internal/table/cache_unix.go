//go:build unix

package table

import (
	"os"
	"time"

	"golang.org/x/sys/unix"
)

// changeTime returns when a file's content or status last changed, or the zero time if that is unknown.
func changeTime(file *os.File) time.Time {
	var status unix.Stat_t
	if unix.Fstat(int(file.Fd()), &status) != nil {
		return time.Time{}
	}
	return time.Unix(status.Ctim.Unix())
}
