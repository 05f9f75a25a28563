//go:build unix

package pricer

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/cvarbo/cvarbo/engine"
)

const answering = `while read query; do echo '{"id": 7, "value": 0.5, "stderr": 0.25, "error": ""}'; done`

func newPool(t *testing.T, command string, retries int) *Pool {
	timeout := time.Minute
	if strings.HasPrefix(command, "sleep") {
		timeout = 50 * time.Millisecond
	}
	p, err := New(Config{Command: command, Timeout: timeout, Retries: retries})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(p.Close)
	return p
}

var query = engine.Query{ID: 7, Want: engine.CVaR, Confidence: 0.99, Weights: engine.Weights{{Name: "B", Value: 0.6}, {Name: "$(A)", Value: 0.4}}}

func TestOneChildAnswersManyQueries(t *testing.T) {
	p := newPool(t, `n=0; while read -r query; do n=$((n+1))
		[ "$query" = '{"id":7,"want":"cvar","confidence":0.99,"weights":{"B":0.6,"$(A)":0.4}}' ] && printf '\n{"id": 7, "value": %d}\r\n' $n || exit; done`, 0)
	for want := 1.0; want <= 3; want++ {
		if got, err := p.Evaluate(t.Context(), query); err != nil || got.Value != want {
			t.Fatalf("got %v, %v; want %v", got, err, want)
		}
	}
}

func TestMisbehaviourIsNamed(t *testing.T) {
	for command, cause := range map[string]string{
		"read query; exit 3":                "exit status 3",
		"read query; (sleep 100 &); exit 4": "exit status 4",
		"sleep 100":                         "no answer in 50ms",
		"sleep 200":                         "ssh -o BatchMode=yes",
		"yes rubbish":                       `printed "rubbish"`,
		"cat /dev/zero":                     "over 1 MB",
		`read query; echo '{"id": 7, "value": NaN}'`:    "printed",
		`read query; echo '{"id": 7}'`:                  "printed",
		`read query; echo '{"id": 8, "value": 1}'`:      "id 8",
		`read query; echo '{"id": 7, "error": "busy"}'`: `the error "busy"`,
	} {
		if _, err := newPool(t, command, 1).Evaluate(t.Context(), query); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("%s: got %v, want %s", command, err, cause)
		}
	}
}

func TestRetriesAreBounded(t *testing.T) {
	for retries, succeeds := range []bool{false, false, true} {
		t.Chdir(t.TempDir())
		got, err := newPool(t, "mkdir first && exit; mkdir second && exit; "+answering, retries).Evaluate(t.Context(), query)
		if (err == nil) != succeeds || succeeds && got != (engine.Answer{Value: 0.5, StdErr: 0.25}) {
			t.Errorf("%d retries: got %v, %v", retries, got, err)
		}
	}
}

func TestCancellation(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := newPool(t, "read query; sleep 100", 5).Evaluate(ctx, query); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func TestAPricerThatNeverWorksIsReportedAtOnceAndThenLeftAlone(t *testing.T) {
	t.Chdir(t.TempDir())
	p, warnings := newPool(t, `read query; echo >> tries; echo '{"id": 7, "value": NaN}'`, 1), make(chan string, 9)
	p.config.Overdue, p.config.Warn = time.Hour, func(warning string) { warnings <- warning }
	var err error
	for range 10 {
		_, err = p.Evaluate(t.Context(), query)
	}
	if tries, _ := os.ReadFile("tries"); len(tries) != 4 || len(warnings) != 1 || !strings.Contains(<-warnings, "NaN") || !strings.Contains(err.Error(), "has ever been answered") {
		t.Errorf("%d tries and %d warnings; %v", len(tries), len(warnings), err)
	}
}

func TestAnOverdueFirstAnswerIsMentioned(t *testing.T) {
	ctx, cancel := context.WithCancelCause(t.Context())
	p := newPool(t, "read query; sleep 100", 0)
	p.config.Overdue, p.config.Warn = time.Millisecond, func(warning string) { cancel(errors.New(warning)) }
	if p.Evaluate(ctx, query); !strings.Contains(fmt.Sprint(context.Cause(ctx)), "flushes its output after each line, and that its launcher asks for no password") {
		t.Errorf("got %v", context.Cause(ctx))
	}
}

func TestABadGradientDoesNotCostTheValue(t *testing.T) {
	for gradient, numbers := range map[string]int{`{"B": 2, "C": -1e-3}`: 2, `{"B": 2, "C": NaN}`: 1, `{"C": -Infinity, "B": 2}`: 1, `{"B": 2, "C": "x"}`: 1, `[2, 1]`: 0, "null": 0} {
		a, slopes, err := newPool(t, `read query; echo '{"id": 7, "gradient": `+gradient+`, "value": 0.5}'`, 0).EvaluateGradient(t.Context(), query)
		if err != nil || a.Value != 0.5 || len(slopes) != numbers || slopes.Get("B") != float64(2*min(numbers, 1)) || (slopes == nil) != (gradient == "null") {
			t.Errorf("%s: got %v, %v, %v", gradient, a, slopes, err)
		}
	}
}

// fill gives a pool some idle children, each of which has answered.
func fill(t *testing.T, p *Pool, children int) {
	for range children {
		if _, err := p.attempt(t.Context(), nil, query); err != nil {
			t.Fatal(err)
		}
	}
}

func TestARetryGetsANewChildAfterEveryLinkHasDropped(t *testing.T) {
	t.Chdir(t.TempDir())
	// Like ssh, a child learns that its link has dropped only when it next uses it.
	p := newPool(t, `echo > link.$$; while read query && [ -e link.$$ ]; do echo '{"id": 7, "value": 0.5}'; done`, 1)
	const children = 5
	fill(t, p, children)
	for _, c := range p.idle {
		if err := os.Remove(fmt.Sprint("link.", c.cmd.Process.Pid)); err != nil {
			t.Fatal(err)
		}
	}
	if got, err := p.Evaluate(t.Context(), query); err != nil || got.Value != 0.5 {
		t.Errorf("got %v, %v", got, err)
	}
	if len(p.idle) != children {
		t.Errorf("%d children, where there were %d", len(p.idle), children)
	}
}

func TestAChildThatEndedWhileIdleCostsNoAttempt(t *testing.T) {
	p := newPool(t, `read query; echo '{"id": 7, "value": 0.5}'; exit 255`, 0)
	warnings := make(chan string, 9)
	p.config.Overdue = time.Hour
	p.config.Warn = func(warning string) { warnings <- warning }
	fill(t, p, 1)
	<-p.idle[0].exited
	if got, err := p.Evaluate(t.Context(), query); err != nil || got.Value != 0.5 {
		t.Errorf("got %v, %v", got, err)
	}
	if len(warnings) != 1 || !strings.Contains(<-warnings, "exit status 255") {
		t.Error("no warning names the exit")
	}
}

func TestALauncherThatPromptsFailsAtOnce(t *testing.T) {
	// The system sends these to a background group when one of its processes reads or configures the terminal.
	for name, number := range map[string]syscall.Signal{"TTIN": syscall.SIGTTIN, "TTOU": syscall.SIGTTOU} {
		if signal.Ignored(number) {
			t.Skipf("SIG%s is ignored here, and children inherit that", name)
		}
		_, err := newPool(t, "read query; (kill -s "+name+" 0; sleep 100) | cat", 0).Evaluate(t.Context(), query)
		if !errors.Is(err, errPrompted) {
			t.Errorf("%s: got %v", name, err)
		}
	}
}
