// Package pricer evaluates portfolios in child processes that speak JSON lines; see docs/evaluators.md.
package pricer

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os/exec"
	"sync"
	"time"

	"github.com/cvarbo/cvarbo/engine"
)

// Config says how to run children.
type Config struct {
	Command string
	Timeout time.Duration // for one attempt at one evaluation
	Retries int           // further attempts, each on a new child, after one crashes, hangs or prints rubbish
	Stderr  io.Writer     // for the children's standard error; safe for concurrent use
}

// Pool is an engine.Evaluator. It starts a child whenever all the others are
// busy, so there is at most one per worker, and keeps them until Close.
type Pool struct {
	config Config
	argv   []string

	mu   sync.Mutex
	idle []*child
}

// New checks that the command can be found. It starts nothing yet.
func New(c Config) (*Pool, error) {
	argv := commandLine(c.Command)
	if len(argv) == 0 {
		return nil, errors.New("the command is empty")
	}
	if _, err := exec.LookPath(argv[0]); err != nil {
		return nil, err
	}
	return &Pool{config: c, argv: argv}, nil
}

// String returns the command, by which a checkpoint recognises its evaluator.
func (p *Pool) String() string { return p.config.Command }

// Evaluate asks a child. An error that the child itself reports is final: it is not retried.
func (p *Pool) Evaluate(ctx context.Context, q engine.Query) (engine.Answer, error) {
	for attempt := 1; ; attempt++ {
		r, err := p.attempt(ctx, q)
		switch {
		case err == nil && r.Error != "":
			return engine.Answer{}, fmt.Errorf("the evaluator answered with the error %q", clip(r.Error))
		case err == nil:
			return engine.Answer{Value: *r.Value, StdErr: r.StdErr}, nil
		case ctx.Err() != nil:
			return engine.Answer{}, ctx.Err()
		case attempt > p.config.Retries:
			return engine.Answer{}, fmt.Errorf("%w (attempt %d of %[2]d)", err, attempt)
		}
	}
}

func (p *Pool) attempt(ctx context.Context, q engine.Query) (response, error) {
	c, err := p.take()
	if err != nil {
		return response{}, fmt.Errorf("the evaluator did not start: %w", err)
	}
	r, err := c.ask(ctx, q, p.config.Timeout)
	if err != nil {
		c.stop(0)
		return r, err
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	p.idle = append(p.idle, c)
	return r, nil
}

func (p *Pool) take() (*child, error) {
	p.mu.Lock()
	if n := len(p.idle); n > 0 {
		defer p.mu.Unlock()
		c := p.idle[n-1]
		p.idle = p.idle[:n-1]
		return c, nil
	}
	p.mu.Unlock()
	return start(p.argv, p.config.Stderr)
}

// Close ends every child. No evaluation may be under way.
func (p *Pool) Close() {
	var all sync.WaitGroup
	for _, c := range p.idle {
		all.Go(func() { c.stop(grace) })
	}
	all.Wait()
	p.idle = nil
}
