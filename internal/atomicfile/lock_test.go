//go:build windows || (unix && !aix && !solaris)

package atomicfile

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
)

// holdVariable names a file. It makes the test binary a process that holds that file's lock until its input ends.
const holdVariable = "CVARBO_TEST_HOLD"

func TestMain(m *testing.M) {
	if path := os.Getenv(holdVariable); path != "" {
		release, err := Lock(path)
		fmt.Println(err)
		io.Copy(io.Discard, os.Stdin)
		release()
		return
	}
	m.Run()
}

func TestAnotherProcessHoldsALockUntilItIsKilled(t *testing.T) {
	dir := t.TempDir()
	path := filepath.Join(dir, "run")
	holder := exec.CommandContext(t.Context(), os.Args[0])
	holder.Env = append(os.Environ(), holdVariable+"="+path)
	_, errIn := holder.StdinPipe()
	output, errOut := holder.StdoutPipe()
	if err := errors.Join(errIn, errOut, holder.Start()); err != nil {
		t.Fatal(err)
	}
	if said, err := bufio.NewReader(output).ReadString('\n'); said != "<nil>\n" {
		t.Fatalf("the holder said %q, %v", said, err)
	}
	if err := Write(path, writing("new", nil)); err != nil {
		t.Error(err)
	}
	if _, err := Lock(path); !errors.Is(err, ErrLocked) {
		t.Errorf("while it is held: %v", err)
	}
	holder.Process.Kill()
	holder.Wait()
	release, err := Lock(path)
	release()
	if entries, _ := os.ReadDir(dir); err != nil || len(entries) != 1 {
		t.Errorf("got %v, and left %v", err, entries)
	}
}
