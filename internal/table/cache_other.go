//go:build !unix

package table

import (
	"os"
	"time"
)

// changeTime is unknown: Windows may leave a file's times as they are until its writer closes it.
func changeTime(*os.File) time.Time { return time.Time{} }
