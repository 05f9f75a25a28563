// Package pricer evaluates portfolios in child processes that speak JSON lines; see docs/guides/evaluators.md.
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
	// Warn, if set, hears at once of the first failure, and of a first answer that takes longer than Overdue.
	Warn    func(string)
	Overdue time.Duration
}

// hopeless is how many evaluations may fail every attempt, with no child ever having answered, before no more are tried.
const hopeless = 2

// Pool is an engine.GradientEvaluator. It starts a child whenever all the others are
// busy, so there is at most one per worker, and keeps them until Close.
type Pool struct {
	config Config
	argv   []string

	mu       sync.Mutex
	idle     []*child
	answered bool    // some child has kept to the protocol
	failures []error // of the evaluations before that

	warned, awaited sync.Once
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

// Evaluate is EvaluateGradient without the gradient.
func (p *Pool) Evaluate(ctx context.Context, q engine.Query) (engine.Answer, error) {
	a, _, err := p.EvaluateGradient(ctx, q)
	return a, err
}

// EvaluateGradient asks a child. An error that the child itself reports is final: it is not retried.
func (p *Pool) EvaluateGradient(ctx context.Context, q engine.Query) (engine.Answer, engine.Weights, error) {
	if err := p.givenUp(); err != nil {
		return engine.Answer{}, nil, err
	}
	for attempt := 1; ; attempt++ {
		r, err := p.attempt(ctx, q)
		final := err == nil
		switch {
		case final && r.Error == "":
			return engine.Answer{Value: *r.Value, StdErr: r.StdErr}, r.slopes(), nil
		case final:
			err = fmt.Errorf("the evaluator answered with the error %q", clip(r.Error))
		case ctx.Err() != nil:
			return engine.Answer{}, nil, ctx.Err()
		}
		if p.warn(&p.warned, err.Error()+"; later failures are only counted"); final {
			return engine.Answer{}, nil, err
		} else if attempt > p.config.Retries {
			return engine.Answer{}, nil, p.fail(fmt.Errorf("%w (attempt %d of %[2]d)", err, attempt))
		}
	}
}

func (p *Pool) warn(once *sync.Once, warning string) {
	if p.config.Warn != nil {
		once.Do(func() { p.config.Warn(warning) })
	}
}

// overdue warns of a child that has yet to give its first answer. A CVaR may rightly take long, once some return has come.
func (p *Pool) overdue(q engine.Query) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if !p.answered {
		p.warn(&p.awaited, fmt.Sprintf("the evaluator has not answered in %v; it may only be slow, but check that it flushes its output after each line", p.config.Overdue))
	} else if q.Want == engine.Return {
		p.warn(&p.awaited, fmt.Sprintf("one evaluator has answered, but another has not in %v; check that its launcher has room for every worker", p.config.Overdue))
	}
}

func (p *Pool) fail(err error) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	if !p.answered {
		p.failures = append(p.failures, err)
	}
	return err
}

func (p *Pool) givenUp() error {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.answered || len(p.failures) < hopeless {
		return nil
	}
	return fmt.Errorf("no query has ever been answered: %w", p.failures[0])
}

func (p *Pool) attempt(ctx context.Context, q engine.Query) (response, error) {
	c, err := p.take()
	if err != nil {
		return response{}, fmt.Errorf("the evaluator did not start: %w", err)
	}
	if !c.answered {
		defer time.AfterFunc(p.config.Overdue, func() { p.overdue(q) }).Stop()
	}
	r, err := c.ask(ctx, q, p.config.Timeout)
	if err != nil {
		c.stop(0)
		return r, err
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	p.idle, p.answered, c.answered = append(p.idle, c), true, true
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
