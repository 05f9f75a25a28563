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
	"time"

	"github.com/cvarbo/cvarbo/engine"
)

const (
	// grace is how long a child has to leave by itself, first when its input
	// closes and then when it is asked to: a launcher needs it to cancel its job.
	grace = time.Second
	// maxLine bounds what a child that prints without end can cost.
	maxLine = 1 << 20
	// promptPoll is how often a silent child is checked for having stopped at a prompt.
	promptPoll = 100 * time.Millisecond
)

// The usual causes of a child that never answers, and their cures.
const (
	promptHint  = "its launcher asks for no password or host key (use `ssh -o BatchMode=yes`)"
	silenceHint = "check that it flushes its output after each line, and that " + promptHint
)

var errPrompted = errors.New("the evaluator stopped to prompt at the terminal, which it cannot use; check that " + promptHint)

// child is one running evaluator, used by one goroutine at a time.
type child struct {
	cmd           *exec.Cmd
	family        family
	input, output *os.File
	lines         *bufio.Scanner // of output
	exited        chan struct{}  // closed once cmd.ProcessState is set
	answered      bool           // it has kept to the protocol at least once
}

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

	cmd := exec.Command(argv[0], argv[1:]...)
	cmd.Stdin, cmd.Stdout, cmd.Stderr = stdin, stdout, stderr
	cmd.WaitDelay = grace
	family, err := startFamily(cmd)
	if err != nil {
		return nil, errors.Join(err, input.Close(), output.Close())
	}
	lines := bufio.NewScanner(output)
	lines.Buffer(nil, maxLine)
	exited := make(chan struct{})
	go func() {
		_ = cmd.Wait() // its outcome is in cmd.ProcessState
		close(exited)
	}()
	return &child{cmd: cmd, family: family, input: input, output: output, lines: lines, exited: exited}, nil
}

// ask sends one query and waits for its answer. After an error the child must be stopped.
func (c *child) ask(ctx context.Context, q engine.Query, timeout time.Duration) (response, error) {
	type outcome struct {
		response response
		err      error
	}
	done := make(chan outcome, 1)
	go func() {
		r, err := c.exchange(q)
		done <- outcome{r, err}
	}()
	deadline := time.NewTimer(timeout)
	defer deadline.Stop()
	poll := time.NewTicker(promptPoll)
	defer poll.Stop()
	exited := c.exited
	for {
		select {
		case o := <-done:
			c.answered = c.answered || o.err == nil
			return o.response, o.err
		case <-exited: // what it left running may still hold its output open
			c.family.kill()
			exited = nil
		case <-poll.C:
			if c.family.isPrompting() {
				return response{}, errPrompted
			}
		case <-deadline.C:
			return response{}, c.timedOut(timeout)
		case <-ctx.Done():
			return response{}, ctx.Err()
		}
	}
}

func (c *child) timedOut(timeout time.Duration) error {
	if c.answered {
		return fmt.Errorf("the evaluator gave no answer in %v", timeout)
	}
	return fmt.Errorf("the evaluator gave no answer in %v; %s", timeout, silenceHint)
}

// exchange writes a query, and reads the next line that is not blank.
func (c *child) exchange(q engine.Query) (response, error) {
	query, err := json.Marshal(q)
	if err != nil {
		return response{}, err
	}
	_, _ = c.input.Write(append(query, '\n')) // a child that has gone shows as the end of its output, which says more
	for c.lines.Scan() {
		line := bytes.TrimPrefix(c.lines.Bytes(), []byte("\ufeff"))
		line = bytes.TrimSpace(line)
		if len(line) > 0 {
			return parseResponse(line, q.ID)
		}
	}
	if errors.Is(c.lines.Err(), bufio.ErrTooLong) {
		return response{}, fmt.Errorf("the evaluator printed a line of over %d MB", maxLine>>20)
	}
	if c.exitsWithin(grace) {
		return response{}, fmt.Errorf("the evaluator ended without an answer (%v)", c.cmd.ProcessState)
	}
	return response{}, errors.New("the evaluator closed its output without an answer")
}

func (c *child) hasExited() bool {
	select {
	case <-c.exited:
		return true
	default:
		return false
	}
}

func (c *child) exitsWithin(wait time.Duration) bool {
	select {
	case <-c.exited:
		return true
	case <-time.After(wait):
		return false
	}
}

// stop closes the child's input, gives it some time to exit, and then ends it and all that it started.
func (c *child) stop(wait time.Duration) {
	c.input.Close()
	if !c.exitsWithin(wait) {
		c.family.terminate()
		c.exitsWithin(grace)
	}
	c.family.kill()
	_ = c.cmd.Process.Kill() // in case it left its family; this fails if it has gone already
	<-c.exited
	c.family.release()
	c.output.Close()
}
