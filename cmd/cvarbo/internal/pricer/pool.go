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
	"github.com/cvarbo/cvarbo/internal/text"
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

// maxUnanswered is how many evaluations may fail every attempt, with no child ever having answered,
// before no more are tried.
const maxUnanswered = 2

// Pool is an engine.GradientEvaluator. It starts a child whenever all the others are busy, or in
// place of one that has failed. So there is at most one per worker, and it keeps them until Close.
type Pool struct {
	config Config
	argv   []string

	mu         sync.Mutex
	idle       []*child
	answered   bool    // some child has kept to the protocol
	unanswered []error // of the evaluations before that

	failureWarning, overdueWarning, exitWarning sync.Once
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
	r, err := p.askWithRetries(ctx, q)
	if err != nil {
		return engine.Answer{}, nil, err
	}
	if r.Error != "" {
		err := fmt.Errorf("the evaluator answered with the error %q", text.Clip(r.Error, longestQuote))
		p.warnOfFailure(err)
		return engine.Answer{}, nil, err
	}
	return engine.Answer{Value: *r.Value, StdErr: r.StdErr}, r.slopes(), nil
}

// askWithRetries asks an idle child, if there is one, and after a failure only new children:
// whatever broke the first child's link may have broken those of all the idle ones.
func (p *Pool) askWithRetries(ctx context.Context, q engine.Query) (response, error) {
	r, err := p.attempt(ctx, p.takeIdle(), q)
	for attempts := 1; err != nil; attempts++ {
		if ctx.Err() != nil {
			return response{}, ctx.Err()
		}
		p.warnOfFailure(err)
		if attempts > p.config.Retries {
			err = fmt.Errorf("%w (attempt %d of %[2]d)", err, attempts)
			p.recordFailure(err)
			return response{}, err
		}
		r, err = p.attempt(ctx, nil, q)
	}
	return r, nil
}

// attempt asks c, or a new child if c is nil. The child is idle afterwards if it answered, and is stopped if not.
func (p *Pool) attempt(ctx context.Context, c *child, q engine.Query) (r response, err error) {
	if c == nil {
		c, err = start(p.argv, p.config.Stderr)
		if err != nil {
			return response{}, fmt.Errorf("the evaluator did not start: %w", err)
		}
		overdue := time.AfterFunc(p.config.Overdue, func() { p.warnOverdue(q) })
		defer overdue.Stop()
	}
	r, err = c.ask(ctx, q, p.config.Timeout)
	if err != nil {
		c.stop(0)
		return response{}, err
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	p.answered = true
	p.idle = append(p.idle, c)
	return r, nil
}

// takeIdle returns an idle child, or nil if a new one is needed. One that exited while idle costs no attempt.
func (p *Pool) takeIdle() *child {
	c := p.popIdle()
	if c == nil || !c.hasExited() {
		return c
	}
	c.stop(0)
	p.warn(&p.exitWarning, fmt.Sprintf("an evaluator ended between two queries (%v), and a new one takes its place", c.cmd.ProcessState))
	return nil
}

func (p *Pool) popIdle() *child {
	p.mu.Lock()
	defer p.mu.Unlock()
	if len(p.idle) == 0 {
		return nil
	}
	last := len(p.idle) - 1
	c := p.idle[last]
	p.idle = p.idle[:last]
	return c
}

func (p *Pool) warn(once *sync.Once, warning string) {
	if p.config.Warn != nil {
		once.Do(func() { p.config.Warn(warning) })
	}
}

func (p *Pool) warnOfFailure(err error) {
	p.warn(&p.failureWarning, err.Error()+"; later failures are only counted")
}

// warnOverdue warns of a child that has yet to give its first answer.
// A CVaR may rightly take long, once some return has come.
func (p *Pool) warnOverdue(q engine.Query) {
	p.mu.Lock()
	defer p.mu.Unlock()
	const (
		noneAnswered = "the evaluator has not answered in %v; it may only be slow, but " + silenceHint
		someAnswered = "one evaluator has answered, but another has not in %v; " +
			"check that there is room for every worker, and that " + promptHint
	)
	switch {
	case !p.answered:
		p.warn(&p.overdueWarning, fmt.Sprintf(noneAnswered, p.config.Overdue))
	case q.Want == engine.Return:
		p.warn(&p.overdueWarning, fmt.Sprintf(someAnswered, p.config.Overdue))
	}
}

func (p *Pool) recordFailure(err error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if !p.answered {
		p.unanswered = append(p.unanswered, err)
	}
}

// givenUp returns an error once the command has shown that it never answers.
func (p *Pool) givenUp() error {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.answered || len(p.unanswered) < maxUnanswered {
		return nil
	}
	return fmt.Errorf("no query has ever been answered: %w", p.unanswered[0])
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
