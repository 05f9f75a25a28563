package resident

import (
	"bufio"
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"
	"testing/synctest"
	"unicode/utf8"

	"github.com/google/go-cmp/cmp"
)

type reply struct {
	ID     json.RawMessage
	Exit   int
	Result struct{ Kind, Message, Text string }
}

// echo prints its problem, or waits to be cancelled.
func echo(ctx context.Context, r Request) Outcome {
	if r.Args[0] == "wait" {
		<-ctx.Done()
		return Outcome{Exit: exitInterrupted, Stdout: []byte("was running")}
	}
	return Outcome{Stdout: append([]byte("got "), r.Problem...)}
}

func parseReplies(t *testing.T, output string) []reply {
	t.Helper()
	var replies []reply
	for line := range strings.Lines(output) {
		var r reply
		if err := json.Unmarshal([]byte(line), &r); err != nil || !utf8.ValidString(line) || strings.Contains(line, "\r") {
			t.Fatalf("%v in %q", err, line)
		}
		replies = append(replies, r)
	}
	return replies
}

func answers(t *testing.T, workers int, input string) []reply {
	t.Helper()
	var output strings.Builder
	if err := Serve(t.Context(), strings.NewReader(input), &output, workers, echo); err != nil {
		t.Fatal(err)
	}
	return parseReplies(t, output.String())
}

func summary(replies []reply) (lines []string) {
	for _, r := range replies {
		lines = append(lines, fmt.Sprintf("%s %d %s%s", r.ID, r.Exit, r.Result.Text, r.Result.Kind))
	}
	return lines
}

func TestAnyIDComesBackAsItWasSpelled(t *testing.T) {
	for _, id := range strings.Fields(`1 1.0 1e400 123456789012345678901234567890 -0 "<é\u00e9>" null true [1,{"b":2,"a":3}]`) {
		got := answers(t, 1, `{"args": ["x"], "id": `+id+`}`)
		if len(got) != 1 || string(got[0].ID) != id || got[0].Exit != 0 {
			t.Errorf("%s: got %+v", id, got)
		}
	}
}

func TestOneWorkerAnswersEverythingInOrder(t *testing.T) {
	input := "\ufeff" + `{"args": ["x"], "problem": {"a": 1}}` + "\r\n\n \n" + `{"id": [1,` + "\r" + `2], "args": ["x"], "problem": "a: 1\n", "cancel": false}`
	want := []string{`null 0 got {"a": 1}`, "[1,2] 0 got a: 1\n"}
	if diff := cmp.Diff(want, summary(answers(t, 1, input))); diff != "" {
		t.Error(diff)
	}
}

var badLines = []struct{ line, id, cause string }{
	{`optimize book.yaml`, "null", "must be a JSON object"},
	{`[{"id": 1}]`, "null", "must be a JSON object"},
	{`{"id": 1, "args": ["x"]`, "1", "ends inside"},
	{`{"id": 1, "args": ["x"], "problem": {"a": NaN}}`, "1", "not valid JSON"},
	{`{"id": 1, "args": ["x"]} {"id": 2}`, "1", "one request"},
	{`{"argz": ["x"], "id": 1}`, "1", `unknown key "argz"`},
	{`{"id": 1, "Args": ["x"]}`, "1", `unknown key "Args"`},
	{`{"id": 1, "args": ["x"], "args": ["y"]}`, "1", "twice"},
	{`{"id": 1}`, "1", "list of strings"},
	{`{"id": 1, "args": []}`, "1", "list of strings"},
	{`{"id": 1, "args": "x y"}`, "1", "list of strings"},
	{`{"id": 1, "args": ["x", 7]}`, "1", "list of strings"},
	{`{"id": 1, "args": ["x", null]}`, "1", "list of strings"},
	{`{"id": 1, "args": ["x"], "problem": [1]}`, "1", "must be an object"},
	{`{"id": 1, "cancel": 1}`, "1", "true or false"},
	{`{"id": 1, "cancel": true, "args": ["x"]}`, "1", "nothing else"},
	{`{"cancel": true}`, "null", "nothing else"},
	{"{\"id\": \"\xff\", \"args\": [\"x\"]}", "null", "UTF-8"},
}

func TestABadLineGetsItsErrorAndTheNextItsAnswer(t *testing.T) {
	large := []struct{ line, id, cause string }{
		{`{"id": 1, "args": [` + strings.Repeat(`"x",`, 10_000) + `"x"]}`, "1", "10000 strings"},
		{`{"id": "` + strings.Repeat("x", 64<<10) + `"}`, "null", "64 KB"},
		{`{"id": 1, "problem": ` + strings.Repeat("[", 1e6), "1", "depth"},
		{`{"id": 1, "problem": "` + strings.Repeat("x", 64<<20) + `"}`, "1", "64 MB"},
	}
	for _, c := range append(large, badLines...) {
		got := answers(t, 1, c.line+"\n"+`{"id": 9, "args": ["x"]}`)
		if diff := cmp.Diff([]string{c.id + " 2 input", "9 0 got "}, summary(got)); diff != "" || !strings.Contains(got[0].Result.Message, c.cause) {
			t.Errorf("%.80s: got %+v", c.line, got)
		}
	}
}

func TestALineMayBeExactlyAsLongAsTheLimit(t *testing.T) {
	const limit = 40
	lines := bufio.NewReaderSize(strings.NewReader(strings.Repeat("x", limit)+"\n"+strings.Repeat("y", limit+1)), 16)
	for _, want := range []error{nil, errTooLong, io.EOF} {
		if _, err := readLine(lines, limit); err != want {
			t.Errorf("got %v, want %v", err, want)
		}
	}
}

// session is a server within a synctest bubble.
type session struct {
	t      *testing.T
	input  *io.PipeWriter
	output bytes.Buffer
	ended  chan error
}

func begin(ctx context.Context, t *testing.T, workers int) *session {
	r, w := io.Pipe()
	s := &session{t: t, input: w, ended: make(chan error, 1)}
	t.Cleanup(func() { w.Close() })
	go func() { s.ended <- Serve(ctx, r, &s.output, workers, echo) }()
	return s
}

// expect sends a line, waits until nothing more can happen, and compares the new replies.
func (s *session) expect(line string, want ...string) {
	s.t.Helper()
	go fmt.Fprintln(s.input, line)
	synctest.Wait()
	if diff := cmp.Diff(want, summary(parseReplies(s.t, s.output.String()))); diff != "" {
		s.t.Errorf("after %s: %s", line, diff)
	}
	s.output.Reset()
}

func TestRequestsOverlapAndCanBeCancelledWhileAllWorkersAreBusy(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := begin(t.Context(), t, 2)
		s.expect(`{"id": 1, "args": ["wait"]}`)
		s.expect(`{"id": 2, "args": ["x"]}`, "2 0 got ")
		s.expect(`{"id": {"a": "é", "b": 1}, "args": ["wait"]}`)
		s.expect(`{"id": 4, "args": ["x"]}`)
		s.expect(`{"id": 5, "args": ["x"]}`)
		s.expect(`{"id": "4", "cancel": true}`)
		s.expect(`{"id": 2, "cancel": true}`)
		s.expect(`{"id": 4, "cancel": true}`, "4 130 interrupted")
		s.expect(`{"id": {"b":1, "a":"\u00e9"}, "cancel": true}`, `{"a":"é","b":1} 130 was running`, "5 0 got ")
		s.expect(`{"id": 1, "cancel": true}`, "1 130 was running")
	})
}

func TestTheEndOfTheContextAnswersEveryRequest(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx, cancel := context.WithCancel(t.Context())
		s := begin(ctx, t, 1)
		s.expect(`{"id": 1, "args": ["wait"]}`)
		s.expect(`{"id": 2, "args": ["x"]}`)
		cancel()
		err := <-s.ended
		if got := parseReplies(t, s.output.String()); !errors.Is(err, context.Canceled) || len(got) != 2 || got[0].Exit != 130 || got[1].Exit != 130 {
			t.Errorf("got %v after %+v", err, got)
		}
	})
}

// endless is an input that repeats a line, and counts how often.
type endless struct {
	line, rest string
	count      int
}

func (e *endless) Read(p []byte) (int, error) {
	if e.rest == "" {
		e.rest = e.line
		e.count++
	}
	n := copy(p, e.rest)
	e.rest = e.rest[n:]
	return n, nil
}

func TestAFullQueueStopsTheReading(t *testing.T) {
	const inHand = 2 // one is running, and one has been read
	for padding, waiting := range map[int]int{0: 10_000, 4 << 20: 32} {
		if testing.Short() && padding > 0 {
			continue
		}
		synctest.Test(t, func(t *testing.T) {
			input := &endless{line: `{"args": ["wait"]` + strings.Repeat(" ", padding) + "}\n"}
			go Serve(t.Context(), input, io.Discard, 1, echo)
			synctest.Wait()
			if input.count != waiting+inHand {
				t.Errorf("read %d lines", input.count)
			}
		})
	}
}

func TestAClosedOutputEndsTheRequests(t *testing.T) {
	r, w := io.Pipe()
	r.Close()
	err := Serve(t.Context(), strings.NewReader(`{"args": ["wait"]}`+"\n"+`{"args": ["x"]}`), w, 2, echo)
	if closed, ok := errors.AsType[*OutputError](err); !ok || closed.Cause != io.ErrClosedPipe {
		t.Errorf("got %v", err)
	}
}

func TestALogKeepsItsEnd(t *testing.T) {
	var log Log
	fmt.Fprint(&log, strings.Repeat("x", 1e5))
	fmt.Fprint(&log, "end")
	if got := log.String(); len(got) != 64<<10 || !strings.HasSuffix(got, "xend") {
		t.Errorf("kept %d bytes", len(got))
	}
}

// FuzzRequestLine holds any line to one well-formed reply, or to none if it is blank or a cancellation.
func FuzzRequestLine(f *testing.F) {
	for _, c := range badLines {
		f.Add(c.line)
	}
	f.Add(`{"id": [1, "a"], "args": ["x", "-"], "problem": {"a": [1]}}`)
	f.Add(`{"id": {"a": 1.5}, "cancel": true}`)
	f.Fuzz(func(t *testing.T, line string) {
		line = strings.ReplaceAll(line, "\n", " ")
		var output strings.Builder
		handle := func(_ context.Context, r Request) Outcome { return Outcome{Stdout: r.Problem, Stderr: r.Args[0]} }
		if err := Serve(t.Context(), strings.NewReader(line), &output, 1, handle); err != nil {
			t.Fatal(err)
		}
		var fields map[string]json.RawMessage
		line = strings.TrimSpace(strings.TrimPrefix(line, "\ufeff"))
		isObject := json.Unmarshal([]byte(line), &fields) == nil
		lines := strings.Count(output.String(), "\n")
		if lines == 0 && (line == "" || isObject && string(fields["cancel"]) == "true") {
			return
		}
		var got struct {
			ID     json.RawMessage `json:"id"`
			Exit   int             `json:"exit"`
			Result json.RawMessage `json:"result"`
		}
		if err := json.Unmarshal([]byte(output.String()), &got); err != nil || lines != 1 || !utf8.ValidString(output.String()) {
			t.Fatalf("%v in %q", err, &output)
		}
		if got.Exit == 0 && (!isObject || canonical(got.ID) != canonical(fields["id"])) {
			t.Errorf("accepted, with %s", &output)
		}
	})
}
