//go:build unix

package main

import (
	"bufio"
	"bytes"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/cvarbo/cvarbo/engine"
)

// TestProcesses holds the tests that need real binaries, which it builds once.
func TestProcesses(t *testing.T) {
	if testing.Short() {
		t.Skip("builds binaries")
	}
	bin := t.TempDir()
	if out, err := exec.Command("go", "build", "-o", bin, ".", "../../examples/pricer").CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	t.Setenv("PATH", bin+string(os.PathListSeparator)+os.Getenv("PATH"))
	t.Run("killed and resumed", killedAndResumed)
	t.Run("signals", signals)
	t.Run("no child outlives us", noChildOutlivesUs)
	t.Run("serve ends cleanly", serveEndsCleanly)
	t.Run("scenarios cut short", scenariosCutShort)
	t.Run("callers", callers)
	t.Run("trace to standard output", traceToStdout)
	t.Run("completion", completion)
	t.Run("docs", docs)
	t.Run("another module", anotherModule)
}

const pricerProblem = "../../examples/pricer/problem.yaml"

// process is a running cvarbo.
type process struct {
	*exec.Cmd
	stdout, stderr bytes.Buffer
}

func begin(t *testing.T, args ...string) *process {
	p := &process{Cmd: exec.CommandContext(t.Context(), "cvarbo", args...)}
	p.Stdout, p.Stderr = &p.stdout, &p.stderr
	if err := p.Start(); err != nil {
		t.Fatal(err)
	}
	return p
}

// end waits until the process has gone, and so has everything that inherited its standard error.
func (p *process) end() outcome {
	p.Wait()
	return outcome{p.ProcessState.ExitCode(), p.stdout.String(), p.stderr.String()}
}

func count(path, what string) int {
	content, _ := os.ReadFile(path)
	return bytes.Count(content, []byte(what))
}

func waitFor(t *testing.T, ready func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !ready(); time.Sleep(200 * time.Microsecond) {
		if time.Now().After(deadline) {
			t.Fatal("gave up waiting")
		}
	}
}

func killedAndResumed(t *testing.T) {
	const kills, workers = 20, 2
	dir, rng := t.TempDir(), rand.New(rand.NewPCG(1, 1))
	args := func(name string) []string {
		return []string{"optimize", pricerProblem, "--json", "--iterations", "150", "--batch", "3", "--workers", fmt.Sprint(workers),
			"--checkpoint", filepath.Join(dir, name), "--evaluator", fmt.Sprintf("tee -a '%s/%s.log' | pricer -delay 3ms", dir, name)}
	}
	want := decode[engine.Result](t, begin(t, args("whole")...).end(), 0)
	all, log := count(dir+"/whole.log", "\n"), dir+"/killed.log"
	for range kills {
		target := count(log, "\n") + 1 + rng.IntN(all/kills/2)
		p := begin(t, args("killed")...)
		waitFor(t, func() bool { return count(log, "\n") >= target })
		time.Sleep(time.Duration(rng.IntN(2000)) * time.Microsecond)
		p.Process.Kill()
		if got := p.end(); got.code != -1 {
			t.Fatalf("it was not killed in mid-run: %+v", got)
		}
	}
	got := decode[engine.Result](t, begin(t, args("killed")...).end(), 0)
	if diff := cmp.Diff(want.Weights, got.Weights); diff != "" || len(got.Warnings) > 0 {
		t.Error(diff, got.Warnings)
	}
	if repeated := count(log, "\n") - all; repeated < 0 || repeated > kills*workers {
		t.Errorf("%d evaluations were repeated", repeated)
	}
}

// scenariosCutShort asks for more scenarios than memory could hold, and so also shows that they are written as they are made.
func scenariosCutShort(t *testing.T) {
	dir := t.TempDir()
	path := filepath.Join(dir, "s.csv")
	if err := os.WriteFile(path, []byte("old"), 0o600); err != nil {
		t.Fatal(err)
	}
	problem := filepath.Join(t.TempDir(), "p.yaml")
	if err := os.WriteFile(problem, []byte("assets: [{name: A, price: 1, mean: 1, sd: 0.1}]"), 0o600); err != nil {
		t.Fatal(err)
	}
	p := begin(t, "evaluate", problem, "--weights", "equal", "--samples", "2e9", "--scenarios", path)
	waitFor(t, func() bool {
		return slices.ContainsFunc(must(os.ReadDir(dir)), func(e os.DirEntry) bool { return count(filepath.Join(dir, e.Name()), "\n") > 100 })
	})
	p.Process.Signal(syscall.SIGINT)
	if got := p.end(); got.code != 130 || contentOf(path) != "old" || len(must(os.ReadDir(dir))) != 1 {
		t.Errorf("got %+v, and %v", got, must(os.ReadDir(dir)))
	}
}

func signals(t *testing.T) {
	for signal, source := range map[syscall.Signal][]string{
		syscall.SIGINT:  {"--example", "stocks"},
		syscall.SIGTERM: {pricerProblem, "--evaluator", "pricer -delay 10ms"},
	} {
		checkpoint := filepath.Join(t.TempDir(), "run")
		p := begin(t, append([]string{"optimize", "--json", "--iterations", "4000", "--checkpoint", checkpoint}, source...)...)
		waitFor(t, func() bool { return count(checkpoint, `"cvar"`) >= 12 })
		p.Process.Signal(signal)
		if r := decode[engine.Result](t, p.end(), 130); r.Stop != "interrupted" || r.Evaluations.CVaR < 12 || r.ExpectedReturn < *r.MinReturn-1e-9 {
			t.Errorf("%v: got %+v", signal, r)
		}
	}
}

// The evaluator ignores signals and starts a grandchild, which holds standard error open for as long as it lives.
func noChildOutlivesUs(t *testing.T) {
	for _, signal := range []syscall.Signal{syscall.SIGKILL, syscall.SIGTERM} {
		started := filepath.Join(t.TempDir(), "started")
		p := begin(t, "optimize", pricerProblem, "--evaluator", fmt.Sprintf("trap '' TERM; read query; sleep 100 & echo > '%s'; wait", started))
		waitFor(t, func() bool { return count(started, "\n") > 0 })
		p.Process.Signal(signal)
		ended := make(chan outcome, 1)
		go func() { ended <- p.end() }()
		waitFor(t, func() bool { return len(ended) > 0 })
	}
}

// Each time, one request is running and the input stays open.
func serveEndsCleanly(t *testing.T) {
	for _, wantCode := range []int{130, 1} {
		var stderr bytes.Buffer
		serve := exec.CommandContext(t.Context(), "cvarbo", "serve", "--workers", "2")
		serve.Stderr = &stderr
		input, output := must(serve.StdinPipe()), must(serve.StdoutPipe())
		if err := serve.Start(); err != nil {
			t.Fatal(err)
		}
		c := conversation{t, input, bufio.NewReader(output)}
		long := request(1, "evaluate --example stocks --weights equal --samples 2e9", "")
		if got := c.ask(long + request(2, "optimize /dev/stdin --trace /dev/stdout", "")); got.Exit != 2 {
			t.Errorf("got %+v", got)
		}
		if wantCode == 130 {
			serve.Process.Signal(syscall.SIGTERM)
			if got := decode[reply](t, outcome{stdout: must(c.replies.ReadString('\n'))}, 0); got.ID != 1 || got.Exit != 130 {
				t.Errorf("got %+v", got)
			}
		} else {
			output.Close()
			fmt.Fprint(input, request(3, "--version", ""))
		}
		if serve.Wait(); serve.ProcessState.ExitCode() != wantCode {
			t.Errorf("want exit code %d, got %v: %s", wantCode, serve.ProcessState, &stderr)
		}
	}
}

func output(t *testing.T, dir string, command ...string) string {
	t.Helper()
	if _, err := exec.LookPath(command[0]); err != nil {
		t.Skip(err)
	}
	cmd := exec.Command(command[0], command[1:]...)
	var stderr bytes.Buffer
	cmd.Dir, cmd.Stderr = dir, &stderr
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("%v: %v: %s", command, err, &stderr)
	}
	return string(out)
}

func callers(t *testing.T) {
	if r := decode[engine.Result](t, outcome{stdout: output(t, "../../examples", "sh", "call.sh")}, 0); fmt.Sprintf("%.6f", r.Weights.Get("STOCK")) != "0.500000" {
		t.Errorf("got %v", r.Weights)
	}
	if got := output(t, "../../examples", "sh", "call.sh", "--min-return", "1"); got != "no portfolio meets the floor\n" {
		t.Errorf("got %q", got)
	}
	if got := output(t, "../../examples", "python3", "call.py"); got != "0.50 in STOCK, CVaR 0.14\n" {
		t.Errorf("got %q", got)
	}
}

func traceToStdout(t *testing.T) {
	got := output(t, t.TempDir(), "sh", "-c", "echo old > log; cvarbo optimize --example history --trace /dev/stdout >> log; cat log")
	if !strings.HasPrefix(got, "old\nAsset") || !strings.Contains(got, "\npoint,") {
		t.Errorf("got %s", got)
	}
}

func completion(t *testing.T) {
	got := output(t, ".", "bash", "-c", `eval "$(cvarbo completion bash)"
		try() { COMP_WORDS=(cvarbo "$@"); COMP_CWORD=$#; _cvarbo; echo "${COMPREPLY[@]}"; }
		try opt; try optimize --chec; try optimize --method tr; try init hed`)
	if want := "optimize\n--checkpoint\ntrust-region\nhedged\n"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func anotherModule(t *testing.T) {
	dir, root := t.TempDir(), must(filepath.Abs("../.."))
	module := strings.Replace(string(must(os.ReadFile(root+"/go.mod"))), "module github.com/cvarbo/cvarbo", "module example.com/desk", 1)
	for name, content := range map[string]string{
		"go.mod":  module + fmt.Sprintf("require github.com/cvarbo/cvarbo v0.0.0\nreplace github.com/cvarbo/cvarbo => %q\n", root),
		"go.sum":  string(must(os.ReadFile(root + "/go.sum"))),
		"main.go": string(must(os.ReadFile(root + "/examples/embed/main.go"))),
	} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(content), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	if got := output(t, dir, "go", "run", ".", root+"/fixtures/hedged.yaml"); !strings.HasSuffix(got, "CVaR 0.0909\n") {
		t.Errorf("got %q", got)
	}
}
