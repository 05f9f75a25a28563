// Package resident is the protocol of `cvarbo serve`: a request on each line of input, and a reply on each line of output.
//
// One goroutine reads and parses the lines. The loop in Serve owns the queue: it starts requests in the order
// in which they came, up to the number of workers, and cancels them. Each running request has a goroutine,
// which writes its own reply. Every request gets exactly one reply, and a cancellation gets none of its own.
package resident

import (
	"bufio"
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"sync"
)

// When this much is waiting for a worker, no more is read until a request starts. docs/reference/limits.md lists these.
const (
	maxWaiting      = 10_000
	maxWaitingBytes = 128 << 20 // two of the longest lines
)

// Handler runs one request, and returns soon after ctx ends. It is called from several goroutines at once.
type Handler func(ctx context.Context, r Request) Outcome

// OutputError reports that a reply could not be written.
type OutputError struct{ Cause error }

func (e *OutputError) Error() string { return "cannot write a reply: " + e.Cause.Error() }

// Serve answers requests until the input ends and all that it held are answered. If ctx ends or a reply cannot be written,
// it interrupts the requests that it has, waits for them, and returns the cause. A read of the input may then outlast it.
func Serve(ctx context.Context, input io.Reader, output io.Writer, workers int, handle Handler) error {
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	s := &server{handle: handle, workers: workers, output: output, stop: stop, finished: make(chan *job)}
	arrivals := make(chan arrival)
	var readErr error // set before arrivals is closed
	go func() {
		readErr = readAll(ctx, input, arrivals)
		close(arrivals)
	}()

	inputEnded := false
	for !inputEnded || len(s.running) > 0 {
		next := arrivals
		if inputEnded || s.isFull() {
			next = nil
		}
		select {
		case a, more := <-next:
			inputEnded = !more
			if more {
				s.receive(a)
			}
		case j := <-s.finished:
			s.forget(j)
		case <-ctx.Done():
		}
		if ctx.Err() != nil {
			s.interruptAll()
			return whyStopped(ctx)
		}
		s.startWaiting(ctx)
	}
	return readErr
}

// whyStopped returns an OutputError, or else the context's own error.
func whyStopped(ctx context.Context) error {
	if closed, ok := errors.AsType[*OutputError](context.Cause(ctx)); ok {
		return closed
	}
	return ctx.Err()
}

// arrival is a line of input that is not blank.
type arrival struct {
	message message
	bytes   int
	fault   error // why the line is refused, or nil
}

// readAll sends on each line, until the input or ctx ends.
func readAll(ctx context.Context, input io.Reader, arrivals chan<- arrival) error {
	const pipeBytes = 64 << 10
	lines := bufio.NewReaderSize(input, pipeBytes)
	for {
		line, err := readLine(lines, maxLineBytes)
		isTooLong := errors.Is(err, errTooLong)
		if err != nil && err != io.EOF && !isTooLong {
			return fmt.Errorf("cannot read the requests: %w", err)
		}
		line = bytes.TrimSpace(bytes.TrimPrefix(line, []byte("\ufeff")))
		if len(line) > 0 || isTooLong {
			a := arrival{bytes: len(line)}
			a.message, a.fault = parse(line)
			if isTooLong {
				a.fault = errTooLong
			}
			select {
			case arrivals <- a:
			case <-ctx.Done():
				return ctx.Err()
			}
		}
		if err == io.EOF {
			return nil
		}
	}
}

// job is a request that has no reply yet.
type job struct {
	id      json.RawMessage
	key     string // the id in canonical form
	request Request
	bytes   int
	cancel  context.CancelFunc // set when it starts
}

type server struct {
	handle   Handler
	workers  int
	finished chan *job
	stop     context.CancelCauseFunc

	// Only the loop in Serve touches these. No job waits while a worker is free.
	running, waiting []*job
	waitingBytes     int

	writing sync.Mutex
	output  io.Writer
}

func (s *server) isFull() bool {
	return len(s.waiting) >= maxWaiting || s.waitingBytes >= maxWaitingBytes
}

func (s *server) receive(a arrival) {
	m := a.message
	switch {
	case a.fault != nil:
		s.reply(m.id, refusal(a.fault))
	case m.cancel:
		key := canonical(m.id)
		s.interrupt(func(j *job) bool { return j.key == key })
	default:
		s.waiting = append(s.waiting, &job{id: m.id, key: canonical(m.id), request: m.request, bytes: a.bytes})
		s.waitingBytes += a.bytes
	}
}

// startWaiting gives each free worker the job that has waited longest.
func (s *server) startWaiting(ctx context.Context) {
	for len(s.waiting) > 0 && len(s.running) < s.workers {
		j := s.waiting[0]
		s.waiting[0] = nil
		s.waiting = s.waiting[1:]
		s.waitingBytes -= j.bytes
		s.running = append(s.running, j)
		own, cancel := context.WithCancel(ctx)
		j.cancel = cancel
		go func() {
			defer cancel()
			s.reply(j.id, s.handle(own, j.request))
			s.finished <- j
		}()
	}
}

func (s *server) forget(done *job) {
	s.running = slices.DeleteFunc(s.running, func(j *job) bool { return j == done })
}

// interrupt cancels the chosen jobs. One that is waiting is answered at once, and one that is running answers for itself.
func (s *server) interrupt(isChosen func(*job) bool) {
	for _, j := range s.running {
		if isChosen(j) {
			j.cancel()
		}
	}
	for _, j := range s.waiting {
		if isChosen(j) {
			s.waitingBytes -= j.bytes
			s.reply(j.id, interruption())
		}
	}
	s.waiting = slices.DeleteFunc(s.waiting, isChosen)
}

// interruptAll returns when every job has been answered.
func (s *server) interruptAll() {
	s.interrupt(func(*job) bool { return true })
	for len(s.running) > 0 {
		s.forget(<-s.finished)
	}
}

// reply writes one line, and stops the server if that fails.
func (s *server) reply(id json.RawMessage, o Outcome) {
	line := formatReply(id, o)
	s.writing.Lock()
	defer s.writing.Unlock()
	if _, err := s.output.Write(line); err != nil {
		s.stop(&OutputError{err})
	}
}
