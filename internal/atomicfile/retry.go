package atomicfile

import (
	"io/fs"
	"os"
	"time"
)

// On Windows a virus scanner, an indexer or a backup opens each new file for a moment, and until it lets go
// the file cannot be renamed, removed or opened for writing. Such a failure passes, so the operation is repeated.
const (
	// firstPause is short, since most holders let go within milliseconds. Each later pause is twice as long.
	firstPause = time.Millisecond
	// longestWait bounds the sum of the pauses, so that a file that really is forbidden is soon reported.
	longestWait = 2 * time.Second
)

// fileSystem is the operations that can fail in passing. Tests stand in for them, to do so on any system.
type fileSystem struct {
	openFile    func(name string, flag int, perm fs.FileMode) (*os.File, error)
	readFile    func(name string) ([]byte, error)
	rename      func(from, to string) error
	remove      func(name string) error
	isTransient func(error) bool
	sleep       func(time.Duration)
}

// host is the real file system.
var host = fileSystem{
	openFile:    os.OpenFile,
	readFile:    os.ReadFile,
	rename:      os.Rename,
	remove:      os.Remove,
	isTransient: isTransient,
	sleep:       time.Sleep,
}

// retry runs an operation until it succeeds, fails for good, or has been waited on for longestWait.
func (s fileSystem) retry(operation func() error) error {
	left := longestWait
	for pause := firstPause; ; pause *= 2 {
		err := operation()
		if err == nil || !s.isTransient(err) || left == 0 {
			return err
		}
		pause = min(pause, left)
		s.sleep(pause)
		left -= pause
	}
}

func (s fileSystem) open(name string, flag int) (file *os.File, err error) {
	err = s.retry(func() error {
		file, err = s.openFile(name, flag, 0o666)
		return err
	})
	return file, err
}

func (s fileSystem) read(name string) (data []byte, err error) {
	err = s.retry(func() error {
		data, err = s.readFile(name)
		return err
	})
	return data, err
}

// discard removes a file, if there is one.
func (s fileSystem) discard(name string) error {
	err := s.retry(func() error { return s.remove(name) })
	if os.IsNotExist(err) {
		return nil
	}
	return err
}
