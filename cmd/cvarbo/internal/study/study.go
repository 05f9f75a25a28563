// Package study compares methods over repeated runs.
package study

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/cvarbo/cvarbo/engine"
	"github.com/cvarbo/cvarbo/internal/parallel"
)

// MaxRepeats bounds a study's repeats.
const MaxRepeats = 1000

// Case is one problem and the methods to try on it.
type Case struct {
	Name      string
	Problem   *engine.Problem // nil for the paper's toy problem
	Methods   []string
	Published map[string]Figures // the paper's means, by method
	Optimum   *float64           // the true least CVaR; if nil, the exact method finds it where it can
}

// Figures are a portfolio's two figures. For the toy problem they are its objective and its constraint.
type Figures struct {
	CVaR   float64 `json:"cvar"`
	Return float64 `json:"expected_return"`
}

// Config describes a study.
type Config struct {
	Cases     []Case
	Repeats   int
	FirstSeed *uint64 // the repeats count up from it; if nil, from each problem's own seed
	Workers   int     // runs at once, each on one core
	Evaluator engine.Evaluator
	Progress  func(done, total int) // never called concurrently; may be nil
}

// Study is the outcome of every run, by problem and method.
type Study struct {
	Schema  int   `json:"schema"`
	Repeats int   `json:"repeats"`
	Rows    []Row `json:"rows"`
}

// Trial is one run. Its figures are re-estimated on scenarios that its search never saw.
type Trial struct {
	Seed     uint64 `json:"seed"`
	Feasible bool   `json:"feasible"` // if not, it has no figures
	Figures
	Evaluations engine.Evaluations `json:"evaluations"`
	Seconds     float64            `json:"seconds"`
	Trace       []engine.Step      `json:"-"`
}

// Run runs a study. If ctx ends, the error comes with the runs that finished.
func Run(ctx context.Context, c Config) (*Study, error) {
	var rows []Row
	var cases []*Case // by row
	for _, one := range c.Cases {
		if err := one.prepare(ctx, c); err != nil {
			return nil, err
		}
		for _, method := range one.Methods {
			rows = append(rows, one.newRow(method))
			cases = append(cases, &one)
		}
	}
	trials, cause := runTrials(ctx, c, cases, rows)
	for i, trial := range trials {
		if trial != nil {
			row := &rows[i%len(rows)]
			row.Trials = append(row.Trials, *trial)
		}
	}
	rows = slices.DeleteFunc(rows, func(r Row) bool { return r.Trials == nil })
	if len(rows) == 0 {
		return nil, cause
	}
	for i := range rows {
		rows[i].summarise()
	}
	return &Study{Schema: 1, Repeats: c.Repeats, Rows: rows}, cause
}

// runTrials returns the first repeat of every row, then the second, and so on, with nil for a trial that
// did not finish. They start in that order too, so that an interrupted study is still a fair one.
func runTrials(ctx context.Context, c Config, cases []*Case, rows []Row) ([]*Trial, error) {
	trials := make([]*Trial, len(rows)*c.Repeats)
	var progress sync.Mutex
	done := 0
	err := parallel.For(len(trials), c.Workers, func(_, i int) error {
		repeat, row := i/len(rows), i%len(rows)
		seed := cases[row].firstSeed(c) + uint64(repeat)
		trial, err := cases[row].try(ctx, rows[row].Method, seed, c.Evaluator)
		if err != nil {
			return err
		}
		if repeat > 0 {
			for s := range trial.Trace {
				trial.Trace[s].Weights = nil // only the first repeat's points are drawn
			}
		}
		trials[i] = trial
		progress.Lock()
		defer progress.Unlock()
		done++
		if c.Progress != nil {
			c.Progress(done, len(trials))
		}
		return nil
	})
	return trials, err
}

func (c *Case) newRow(method string) Row {
	row := Row{Problem: c.Name, Method: method, Optimum: c.Optimum, Toy: c.Problem == nil}
	if published, ok := c.Published[method]; ok {
		row.Published = &published
	}
	return row
}

func (c *Case) firstSeed(config Config) uint64 {
	if config.FirstSeed != nil {
		return *config.FirstSeed
	}
	if c.Problem != nil && c.Problem.Search.Seed != nil {
		return *c.Problem.Search.Seed
	}
	return 1
}

func (c *Case) with(method string, seed uint64) *engine.Problem {
	p := *c.Problem
	p.Search.Method = method
	p.Search.Seed = &seed
	return &p
}

// prepare finds faults before any time is spent, and the optimum if there is one to find.
func (c *Case) prepare(ctx context.Context, config Config) error {
	if c.Problem == nil {
		return nil
	}
	o := engine.Options{Workers: config.Workers, Evaluator: config.Evaluator}
	linear := false
	for _, method := range c.Methods {
		summary, err := engine.Check(ctx, c.with(method, 1), o)
		if err != nil {
			return err
		}
		linear = summary.Linear
	}
	minimisesCVaR := c.Problem.MaxCVaR == nil && cmp.Or(c.Problem.Objective, "min_cvar") == "min_cvar"
	if linear && minimisesCVaR && c.Optimum == nil {
		best, err := engine.Optimize(ctx, c.with("exact", c.firstSeed(config)), o)
		if err != nil {
			return err
		}
		c.Optimum = &best.CVaR
	}
	return nil
}

// try runs one method once. A search that finds no portfolio is a trial that is not feasible, and no error.
func (c *Case) try(ctx context.Context, method string, seed uint64, evaluator engine.Evaluator) (*Trial, error) {
	trial := &Trial{Seed: seed}
	began := time.Now()
	defer func() { trial.Seconds = time.Since(began).Seconds() }()
	if c.Problem == nil {
		return trial, solveToy(ctx, method, trial)
	}
	failure := func(err error) error { return fmt.Errorf("%s, %s, seed %d: %w", c.Name, method, seed, err) }
	o := engine.Options{Workers: 1, Evaluator: evaluator, SkipOptimum: true}
	result, err := engine.Optimize(ctx, c.with(method, seed), o)
	if e, ok := errors.AsType[*engine.Error](err); ok && e.Kind == engine.Infeasible {
		if e.Nearest != nil {
			trial.Evaluations = e.Nearest.Evaluations
		}
		return trial, nil
	}
	if err != nil {
		return nil, failure(err)
	}
	trial.Evaluations = result.Evaluations
	figures := Figures{result.CVaR, result.ExpectedReturn}
	if evaluator != nil {
		figures, err = reprice(ctx, c.Problem, result.Weights, o)
	}
	if err != nil && ctx.Err() != nil {
		return nil, failure(err)
	}
	if err != nil {
		return trial, nil // weights that the evaluator will not price count as unsolved, and the table shows that
	}
	trial.Feasible = true
	trial.Figures = figures
	trial.Trace = result.Trace
	return trial, nil
}

// reprice asks an evaluator afresh for the figures of some weights, since a search chose among the luckiest answers.
func reprice(ctx context.Context, p *engine.Problem, weights engine.Weights, o engine.Options) (Figures, error) {
	const attempts = 3 // a search outlasts a pricer that fails now and then, and so should its trial
	var err error
	for range attempts {
		var fresh *engine.Result
		fresh, err = engine.Evaluate(ctx, p, weights, o)
		if err == nil {
			return Figures{fresh.CVaR, fresh.ExpectedReturn}, nil
		}
	}
	return Figures{}, err
}
