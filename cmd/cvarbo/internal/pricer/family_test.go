package pricer

// These tests need no shell, so they run on Windows too. The test binary plays each child.

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/cvarbo/cvarbo/engine"
)

func TestMain(m *testing.M) {
	if len(os.Args) > 2 && os.Args[1] == "play" {
		play(os.Args[2])
		return
	}
	m.Run()
}

func playing(role string) string { return `"` + os.Args[0] + `" play ` + role }

func play(role string) {
	queries := bufio.NewScanner(os.Stdin)
	switch role {
	case "counter":
		for n := 1; queries.Scan(); n++ {
			fmt.Printf("{\"id\": 0, \"value\": %d}\r\n", n)
		}
	case "crasher":
		queries.Scan()
		os.Exit(3)
	case "sleeper":
		fmt.Fprintln(os.Stderr, "asleep")
		time.Sleep(time.Minute)
		fmt.Fprintln(os.Stderr, "outlived")
	case "launcher": // which starts its own child at once, as a script does
		sleeper := exec.Command(os.Args[0], "play", "sleeper")
		sleeper.Stderr = os.Stderr
		sleeper.Run()
	case "owner":
		pool, _ := New(Config{Command: playing("launcher"), Timeout: time.Hour, Stderr: os.Stderr})
		pool.Evaluate(context.Background(), engine.Query{})
	}
}

func poolPlaying(t *testing.T, role string, stderr io.Writer) *Pool {
	pool, err := New(Config{Command: playing(role), Timeout: time.Hour, Stderr: stderr})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(pool.Close)
	return pool
}

func TestAChildIsKeptAndACrashIsNamed(t *testing.T) {
	pool := poolPlaying(t, "counter", nil)
	for want := 1.0; want <= 3; want++ {
		if got, err := pool.Evaluate(t.Context(), engine.Query{}); err != nil || got.Value != want {
			t.Fatalf("got %v, %v; want %v", got, err, want)
		}
	}
	if _, err := poolPlaying(t, "crasher", nil).Evaluate(t.Context(), engine.Query{}); !strings.Contains(fmt.Sprint(err), "exit status 3") {
		t.Errorf("got %v", err)
	}
}

// expectNoSurvivor calls start with a pipe for standard error, and calls what it returns once the
// sleeper is running. The pipe ends when every process that inherited it has gone.
func expectNoSurvivor(t *testing.T, start func(stderr *os.File) (end func())) {
	r, w, err := os.Pipe()
	if err != nil {
		t.Fatal(err)
	}
	defer r.Close()
	end := start(w)
	said := bufio.NewReader(r)
	if line, err := said.ReadString('\n'); line != "asleep\n" {
		t.Errorf("got %q, %v", line, err)
	}
	end()
	w.Close()
	if rest, err := io.ReadAll(said); err != nil || len(rest) > 0 {
		t.Errorf("got %q, %v", rest, err)
	}
}

func TestCancellingEndsAGrandchild(t *testing.T) {
	expectNoSurvivor(t, func(stderr *os.File) func() {
		ctx, cancel := context.WithCancel(t.Context())
		go poolPlaying(t, "launcher", stderr).Evaluate(ctx, engine.Query{})
		return cancel
	})
}

func TestKillingTheOwnerEndsAGrandchild(t *testing.T) {
	expectNoSurvivor(t, func(stderr *os.File) func() {
		owner := exec.Command(os.Args[0], "play", "owner")
		owner.Stderr = stderr
		if err := owner.Start(); err != nil {
			t.Fatal(err)
		}
		return func() {
			owner.Process.Kill()
			owner.Wait()
		}
	})
}
