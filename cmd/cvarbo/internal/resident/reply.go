package resident

import (
	"bytes"
	"encoding/json"
	"fmt"
	"sync"

	"github.com/cvarbo/cvarbo/engine"
)

// Outcome is what a command line leaves behind.
type Outcome struct {
	Exit   int
	Stdout []byte
	Stderr string
}

// The exit codes of requests that never run.
const (
	exitBadInput    = 2
	exitInterrupted = 130
)

// failure is the outcome of a request that never runs, in the form in which a command reports an error.
func failure(exit int, kind engine.Kind, message string) Outcome {
	const form = `{"schema":1,"kind":%s,"message":%s,"file":"","line":0}`
	return Outcome{Exit: exit, Stdout: fmt.Appendf(nil, form, quote(string(kind)), quote(message))}
}

func refusal(err error) Outcome {
	return failure(exitBadInput, engine.BadInput, "request: "+err.Error())
}

func interruption() Outcome { return failure(exitInterrupted, engine.Interrupted, "interrupted") }

// asResult returns a command's output as a JSON object on one line. Any other output, such as help, becomes the object's text.
func asResult(stdout []byte) []byte {
	var compact bytes.Buffer
	if bytes.HasPrefix(stdout, []byte("{")) && json.Compact(&compact, stdout) == nil {
		return compact.Bytes()
	}
	return fmt.Appendf(nil, `{"schema":1,"text":%s}`, quote(string(stdout)))
}

// formatReply returns one line of JSON.
func formatReply(id json.RawMessage, o Outcome) []byte {
	var line bytes.Buffer
	line.WriteString(`{"id":`)
	if json.Compact(&line, id) != nil {
		line.WriteString("null")
	}
	fmt.Fprintf(&line, `,"exit":%d,"result":`, o.Exit)
	line.Write(asResult(o.Stdout))
	if o.Stderr != "" {
		fmt.Fprintf(&line, `,"stderr":%s`, quote(o.Stderr))
	}
	line.WriteString("}\n")
	return line.Bytes()
}

func quote(s string) []byte {
	quoted, err := json.Marshal(s)
	if err != nil {
		panic(err) // every string has a JSON form
	}
	return quoted
}

// maxLogBytes bounds what an evaluator that prints without end can cost.
const maxLogBytes = 64 << 10

// Log is a request's standard error. It keeps the end of what is written, and is safe for concurrent use.
type Log struct {
	mu   sync.Mutex
	tail []byte
}

func (l *Log) Write(p []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.tail = append(l.tail, p...)
	l.tail = l.tail[max(0, len(l.tail)-maxLogBytes):]
	return len(p), nil
}

func (l *Log) String() string {
	l.mu.Lock()
	defer l.mu.Unlock()
	return string(l.tail)
}
