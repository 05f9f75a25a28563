package atomicfile

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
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
