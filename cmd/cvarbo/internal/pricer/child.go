package pricer

import (
	"bufio"
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strconv"
	"time"

	"github.com/cvarbo/cvarbo/engine"
	"github.com/cvarbo/cvarbo/internal/text"
)

const (
	// grace is how long a child has to leave by itself, first when its input
	// closes and then when it is asked to: a launcher needs it to cancel its job.
	grace = time.Second
	// maxLine bounds what a child that prints without end can cost.
	maxLine = 1 << 20
)

// child is one running evaluator, used by one goroutine at a time.
type child struct {
	cmd           *exec.Cmd
	family        family
	input, output *os.File
	lines         *bufio.Scanner
	exited        chan struct{}
	answered      bool
}

// response is a line from a child.
type response struct {
	ID     *int     `json:"id"`
	Value  *float64 `json:"value"`
	StdErr float64  `json:"stderr"`
	Error  string   `json:"error"`
	// Gradient is read apart, so that a bad one does not cost the value.
	Gradient json.RawMessage `json:"gradient"`
}

// notNumber matches what Python's json module prints for a value that JSON has no word for.
var notNumber = regexp.MustCompile(`:\s*(NaN|-?Infinity)\s*([,}])`)

func (r *response) read(line []byte) error {
	if json.Unmarshal(line, r) == nil {
		return nil
	}
	*r = response{}
	before, gradient, _ := bytes.Cut(line, []byte(`"gradient"`))
	gradient, after, _ := bytes.Cut(gradient, []byte("}"))
	return json.Unmarshal(slices.Concat(before, []byte(`"gradient"`), notNumber.ReplaceAll(append(slices.Clip(gradient), '}'), []byte(":null$2")), after), r)
}

// slopes returns the numbers in the gradient, or nil if none came.
func (r *response) slopes() engine.Weights {
	var named map[string]json.RawMessage
	if r.Gradient == nil || json.Unmarshal(r.Gradient, &named) == nil && named == nil {
		return nil
	}
	slopes := engine.Weights{}
	for name, raw := range named {
		if slope, err := strconv.ParseFloat(string(raw), 64); err == nil {
			slopes = append(slopes, engine.Weight{Name: name, Value: slope})
		}
	}
	return slopes
}

func clip(s string) string { return text.Clip(s, 200) }

func start(argv []string, stderr io.Writer) (*child, error) {
	// The pipes are our own, as exec's would close on exit with a last answer unread.
	stdin, input, err := os.Pipe()
	if err != nil {
		return nil, err
	}
	defer stdin.Close()
	output, stdout, err := os.Pipe()
	if err != nil {
		return nil, errors.Join(err, input.Close())
	}
	defer stdout.Close()
	c := &child{cmd: exec.Command(argv[0], argv[1:]...), input: input, output: output, lines: bufio.NewScanner(output), exited: make(chan struct{})}
	c.lines.Buffer(nil, maxLine)
	c.cmd.Stdin, c.cmd.Stdout, c.cmd.Stderr, c.cmd.WaitDelay = stdin, stdout, stderr, grace
	if c.family, err = startFamily(c.cmd); err != nil {
		return nil, errors.Join(err, input.Close(), output.Close())
	}
	go func() {
		c.cmd.Wait() // its outcome is in cmd.ProcessState
		close(c.exited)
	}()
	return c, nil
}

// ask sends one query and waits for its answer. After an error the child must be stopped.
func (c *child) ask(ctx context.Context, q engine.Query, timeout time.Duration) (response, error) {
	type outcome struct {
		response
		err error
	}
	done := make(chan outcome, 1)
	go func() {
		r, err := c.exchange(q)
		done <- outcome{r, err}
	}()
	deadline := time.NewTimer(timeout)
	defer deadline.Stop()
	for exited := c.exited; ; {
		select {
		case o := <-done:
			return o.response, o.err
		case <-exited: // what it left running may still hold its output open
			c.family.kill()
			exited = nil
		case <-deadline.C:
			return response{}, fmt.Errorf("the evaluator gave no answer in %v", timeout)
		case <-ctx.Done():
			return response{}, ctx.Err()
		}
	}
}

func (c *child) exchange(q engine.Query) (r response, err error) {
	line, err := json.Marshal(q)
	if err != nil {
		return r, err
	}
	c.input.Write(append(line, '\n')) // a child that has gone shows as the end of its output, which says more
	for c.lines.Scan() {
		line := bytes.TrimSpace(bytes.TrimPrefix(c.lines.Bytes(), []byte("\ufeff")))
		switch {
		case len(line) == 0:
			continue
		case r.read(line) != nil, r.ID == nil, r.Value == nil && r.Error == "", r.StdErr < 0:
			return r, fmt.Errorf(`the evaluator printed %q, not {"id": %d, "value": NUMBER}`, clip(string(line)), q.ID)
		case *r.ID != q.ID:
			return r, fmt.Errorf("the evaluator answered id %d when asked for id %d", *r.ID, q.ID)
		}
		return r, nil
	}
	if errors.Is(c.lines.Err(), bufio.ErrTooLong) {
		return r, fmt.Errorf("the evaluator printed a line of over %d MB", maxLine>>20)
	}
	if c.leaves(grace) {
		return r, fmt.Errorf("the evaluator ended without an answer (%v)", c.cmd.ProcessState)
	}
	return r, errors.New("the evaluator closed its output without an answer")
}

func (c *child) leaves(within time.Duration) bool {
	select {
	case <-c.exited:
		return true
	case <-time.After(within):
		return false
	}
}

// stop closes the child's input, waits for it as long as patience lasts, and then ends it and all that it started.
func (c *child) stop(patience time.Duration) {
	c.input.Close()
	if !c.leaves(patience) {
		c.family.terminate()
		c.leaves(grace)
	}
	c.family.kill()
	c.cmd.Process.Kill() // in case it left its family
	<-c.exited
	c.family.release()
	c.output.Close()
}
