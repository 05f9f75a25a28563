package atomicfile

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"testing"
	"time"
)

var errInUse = errors.New("another process has the file open")

// scanned is a file system on which a scanner holds the file for some time before each operation.
// Its clock moves only when it sleeps.
func scanned(hold time.Duration, slept *time.Duration) fileSystem {
	var waited time.Duration
	held := func() bool {
		if waited < hold {
			return true
		}
		waited = 0
		return false
	}
	return fileSystem{
		openFile: func(name string, flag int, perm fs.FileMode) (*os.File, error) {
			if held() {
				return nil, errInUse
			}
			return os.OpenFile(name, flag, perm)
		},
		readFile: func(name string) ([]byte, error) {
			if held() {
				return nil, errInUse
			}
			return os.ReadFile(name)
		},
		rename: func(from, to string) error {
			if held() {
				return errInUse
			}
			return os.Rename(from, to)
		},
		remove: func(name string) error {
			if held() {
				return errInUse
			}
			return os.Remove(name)
		},
		isTransient: func(err error) bool { return errors.Is(err, errInUse) },
		sleep: func(pause time.Duration) {
			if pause <= 0 {
				panic("a pause of nothing would spin for ever")
			}
			waited += pause
			*slept += pause
		},
	}
}

func TestEveryOperationOutwaitsAScanner(t *testing.T) {
	dir := t.TempDir()
	path := filepath.Join(dir, "out")
	system := scanned(time.Second, new(time.Duration))
	err := errors.Join(system.write(path, writing("old", nil)), system.check(path), system.write(path, writing("new", nil)))
	if err != nil {
		t.Fatal(err)
	}
	content, err := system.read(path)
	if err != nil || string(content) != "new" {
		t.Errorf("read %q, %v", content, err)
	}
	if entries, err := os.ReadDir(dir); err != nil || len(entries) != 1 {
		t.Errorf("left %v, %v", entries, err)
	}
}

func TestTheWaitIsNoLongerThanItNeedsToBe(t *testing.T) {
	for _, c := range []struct {
		name       string
		hold, most time.Duration
		want       error
	}{
		{"a lasting failure", 0, 0, fs.ErrNotExist},
		{"a brief hold", 5 * time.Millisecond, 10 * time.Millisecond, fs.ErrNotExist},
		{"a hold without end", time.Hour, 2 * time.Second, errInUse},
	} {
		var slept time.Duration
		_, err := scanned(c.hold, &slept).read(filepath.Join(t.TempDir(), "missing"))
		if !errors.Is(err, c.want) || slept > c.most {
			t.Errorf("%s: got %v after %v", c.name, err, slept)
		}
	}
}
