package atomicfile

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"
)

func writing(content string, err error) func(io.Writer) error {
	return func(w io.Writer) error {
		io.WriteString(w, content)
		return err
	}
}

func TestAFailedWriteLeavesTheOldFile(t *testing.T) {
	dir := t.TempDir()
	path, full := filepath.Join(dir, "out"), errors.New("full")
	if err := errors.Join(Check(path), Write(path, writing("old", nil)), Check(path)); err != nil {
		t.Fatal(err)
	}
	if err := Write(path, writing(strings.Repeat("new", 9999), full)); !errors.Is(err, full) {
		t.Errorf("got %v", err)
	}
	content, _ := os.ReadFile(path)
	if entries, _ := os.ReadDir(dir); string(content) != "old" || len(entries) != 1 {
		t.Errorf("left %.20q in %v", content, entries)
	}
}

func TestCheckFindsBadPaths(t *testing.T) {
	dir := t.TempDir()
	for _, path := range []string{dir, filepath.Join(dir, "missing", "out")} {
		if err := Check(path); err == nil || strings.Contains(Cause(err).Error(), ".tmp") {
			t.Errorf("%s: got %v", path, err)
		}
	}
}

func TestWritersOfOneFileTakeTurns(t *testing.T) {
	path := filepath.Join(t.TempDir(), "out")
	var writers sync.WaitGroup
	for _, letter := range []string{"a", "b", "c", "d"} {
		writers.Go(func() {
			for range 5 {
				err := errors.Join(Check(path), Write(path, writing(strings.Repeat(letter, 9999), nil)))
				content, readErr := Read(path)
				if err != nil || readErr != nil || len(content) != 9999 {
					t.Errorf("%d bytes, %v, %v", len(content), err, readErr)
				}
			}
		})
	}
	writers.Wait()
}

// On Windows the rename fails until the reader lets go.
func TestAFileIsReplacedThoughAReaderHasItOpen(t *testing.T) {
	path := filepath.Join(t.TempDir(), "out")
	if err := Write(path, writing("old", nil)); err != nil {
		t.Fatal(err)
	}
	reader, err := os.Open(path)
	if err != nil {
		t.Fatal(err)
	}
	defer reader.Close()
	files := host
	files.sleep = func(time.Duration) { reader.Close() }
	err = files.write(path, writing("new", nil))
	if content, _ := Read(path); err != nil || string(content) != "new" {
		t.Errorf("got %q, %v", content, err)
	}
}
