package main

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/cvarbo/cvarbo/cmd/cvarbo/internal/resident"
	"github.com/cvarbo/cvarbo/fixtures"
	"github.com/cvarbo/cvarbo/internal/parallel"
	"github.com/cvarbo/cvarbo/internal/table"
)

type reply struct {
	ID, Exit int
	Result   map[string]any
	Stderr   string
}

// request splits a command at spaces. An empty problem is left out.
func request(id int, command, problem string) string {
	fields := map[string]any{"id": id, "args": strings.Fields(command)}
	if problem != "" {
		fields["problem"] = problem
	}
	return string(must(json.Marshal(fields))) + "\n"
}

// served sends requests all at once, and returns the replies by id.
func served(t *testing.T, flags, requests string) map[int]reply {
	t.Helper()
	got := cvarbo(t, requests, "serve "+flags)
	replies := map[int]reply{}
	for line := range strings.Lines(got.stdout) {
		r := decode[reply](t, outcome{stdout: line}, 0)
		replies[r.ID] = r
	}
	if got.code != 0 || got.stderr != "" || len(replies) != strings.Count(requests, "\n") {
		t.Fatalf("got %+v", got)
	}
	return replies
}

// Each command is sent twice, so that requests share their tables, and one that changed a table would spoil another's result.
func TestOverlappingRequestsGiveWhatTheCommandLineGives(t *testing.T) {
	dir := t.TempDir()
	if err := os.CopyFS(dir, fixtures.FS()); err != nil {
		t.Fatal(err)
	}
	t.Chdir(dir)
	commands := []string{
		"optimize history.yaml", "optimize history.yaml --min-return 9", "frontier history.yaml --points 2", "optimize account.yaml",
		"evaluate account.yaml", "backtest backtest.yaml --every 200", "optimize missing.yaml", "optimize --sed 1", "schema",
	}
	for _, name := range fixtures.Names() {
		commands = append(commands, "check "+name+".yaml")
	}
	var requests string
	for id := range 2 * len(commands) {
		requests += request(id, commands[id/2], "")
	}
	replies := served(t, "--workers 4", requests)
	for i, command := range commands {
		alone := cvarbo(t, "", command+" --json")
		for _, id := range []int{2 * i, 2*i + 1} {
			want := reply{id, alone.code, decode[map[string]any](t, alone, alone.code), alone.stderr}
			if diff := cmp.Diff(want, replies[id]); diff != "" {
				t.Errorf("%s: %s", command, diff)
			}
		}
	}
}

func TestWhatIsNotJSONComesAsText(t *testing.T) {
	commands := []string{"--help", "-v", "help optimize", "help", "optimize -h", "serve --help", "completion bash", "help help"}
	var requests string
	for id, command := range commands {
		requests += request(id, command, "")
	}
	for id, got := range served(t, "--workers 4", requests) {
		if got.Exit != 0 || got.Result["text"] != cvarbo(t, "", commands[id]).stdout {
			t.Errorf("%s: got %+v", commands[id], got)
		}
	}
}

func TestRequestsThatAreRefused(t *testing.T) {
	for command, cause := range map[string]string{
		"serve":                            "cannot run serve",
		"-- serve --allow-evaluator":       "cannot run serve",
		"optimize - --evaluator pricer":    "--allow-evaluator",
		"optimise -evaluator=pricer -":     "--allow-evaluator",
		"-- optimize --evaluator pricer -": "--allow-evaluator",
		"study - ---evaluator pricer":      "--allow-evaluator",
		"optimize - --allow-evaluator":     "unknown flag",
		"optimize - --json=false":          "always JSON",
		"optimize --example stocks":        `needs "-"`,
	} {
		got := served(t, "", request(1, command+" -", small)+request(2, command, small))
		if !strings.Contains(got[1].Stderr+got[2].Stderr, cause) || got[1].Exit != 2 || got[2].Exit != 2 {
			t.Errorf("%s: got %+v", command, got)
		}
	}
	got := served(t, "--allow-evaluator", request(1, "check - --evaluator "+os.Args[0], small))
	if got[1].Exit != 0 {
		t.Errorf("got %+v", got)
	}
}

func TestARequestCannotTouchTheStreams(t *testing.T) {
	t.Chdir(t.TempDir())
	requests := request(1, "optimize in", "") + request(2, "optimize - --trace out", small) + request(3, "optimize - --checkpoint ./out", small) +
		request(4, "check -", "market: {returns: in}") + request(5, "evaluate - --weights in", small) + request(6, "check -", small+"holdings: out")
	if err := os.WriteFile("in", []byte(requests), 0o644); err != nil {
		t.Fatal(err)
	}
	in, out := must(os.Open("in")), must(os.Create("out"))
	defer in.Close()
	defer out.Close()
	code := run(t.Context(), []string{"serve"}, in, out, io.Discard)
	replies := string(must(os.ReadFile("out")))
	for line := range strings.Lines(replies) {
		if r := decode[reply](t, outcome{code, line, ""}, 0); r.Exit != 2 || !strings.Contains(r.Stderr, "carries the requests") {
			t.Errorf("got %s", line)
		}
	}
	if strings.Count(replies, "\n") != 6 {
		t.Errorf("got %s", replies)
	}
}

func TestAPanicIsTheErrorOfOneRequest(t *testing.T) {
	t.Chdir(t.TempDir())
	panics := func(fs.FileInfo) bool {
		parallel.Each(8, 4, func(int) { panic("a slip") })
		return false
	}
	s := &service{tables: table.NewCache(panics)}
	got := s.answer(t.Context(), resident.Request{Args: []string{"check", "-"}, Problem: []byte("market: {returns: .}")})
	if got.Exit != 1 || !strings.Contains(string(got.Stdout), `"kind":"internal"`) || !strings.Contains(got.Stderr, "a slip") {
		t.Errorf("got %d, %s", got.Exit, got.Stdout)
	}
}

// conversation is a `serve` in this process, on real pipes.
type conversation struct {
	t       *testing.T
	input   io.Writer
	replies *bufio.Reader
}

func converse(t *testing.T) conversation {
	stdin, input, errIn := os.Pipe()
	output, stdout, errOut := os.Pipe()
	if errIn != nil || errOut != nil {
		t.Fatal(errIn, errOut)
	}
	go func() {
		run(t.Context(), []string{"serve", "--workers", "1"}, stdin, stdout, io.Discard)
		stdout.Close()
	}()
	t.Cleanup(func() {
		input.Close()
		io.Copy(io.Discard, output)
		output.Close()
	})
	return conversation{t, input, bufio.NewReader(output)}
}

func (c conversation) ask(lines string) reply {
	c.t.Helper()
	must(io.WriteString(c.input, lines))
	return decode[reply](c.t, outcome{stdout: must(c.replies.ReadString('\n'))}, 0)
}

func TestALongSearchCanBeCancelled(t *testing.T) {
	c := converse(t)
	long := request(1, "evaluate --example stocks --weights equal --samples 2e9", "")
	if got := c.ask(long + `{"id": 1, "cancel": true}` + "\n"); got.Exit != 130 {
		t.Errorf("got %+v", got)
	}
	if got := c.ask(request(2, "optimize - --trace "+os.DevNull, small)); got.Exit != 0 {
		t.Errorf("got %+v", got)
	}
}

func TestARewrittenTableIsSeenAtOnceAndMemoryStaysFlat(t *testing.T) {
	requests := 10_000
	if testing.Short() {
		requests = 600
	}
	live := func() int {
		var stats runtime.MemStats
		runtime.GC()
		runtime.GC() // which empties the pools
		runtime.ReadMemStats(&stats)
		return int(stats.HeapAlloc)
	}
	dir := t.TempDir()
	c := converse(t)
	early := 0
	for id := range requests {
		path := filepath.Join(dir, fmt.Sprint(id/3%500, ".csv"))
		loss := float64(1+id) / 1e5
		if err := os.WriteFile(path, fmt.Appendf(nil, "A,B\n%.5f,0.01\n0.02,0.03\n", -loss), 0o644); err != nil {
			t.Fatal(err)
		}
		got := c.ask(request(id, "evaluate - --weights A=1", fmt.Sprintf("market: {returns: %q}", path)))
		if cvar, _ := got.Result["cvar"].(float64); fmt.Sprintf("%.5f", cvar) != fmt.Sprintf("%.5f", loss) {
			t.Fatalf("want a CVaR of %v, got %+v", loss, got)
		}
		if id == 300 {
			early = live()
		}
	}
	if growth := live() - early; growth > 256<<10 {
		t.Errorf("the heap grew by %d bytes", growth)
	}
}
