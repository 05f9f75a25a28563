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
	study := &Study{Schema: 1, Repeats: c.Repeats}
	var cases []*Case // by row
	for _, one := range c.Cases {
		if err := one.prepare(ctx, c); err != nil {
			return nil, err
		}
		for _, method := range one.Methods {
			row := Row{Problem: one.Name, Method: method, Optimum: one.Optimum, Toy: one.Problem == nil}
			if published, ok := one.Published[method]; ok {
				row.Published = &published
			}
			cases, study.Rows = append(cases, &one), append(study.Rows, row)
		}
	}
	// Every row gets its first repeat before any gets its second, so that an interrupted study is still a fair one.
	trials := make([]*Trial, len(cases)*c.Repeats)
	var progress sync.Mutex
	done := 0
	err := parallel.For(len(trials), c.Workers, func(_, i int) error {
		row, repeat := i%len(cases), i/len(cases)
		trial, err := cases[row].try(ctx, study.Rows[row].Method, cases[row].firstSeed(c)+uint64(repeat), c.Evaluator)
		if err != nil {
			return err
		}
		if repeat > 0 {
			for s := range trial.Trace {
				trial.Trace[s].Weights = nil // only the first repeat's points are drawn
			}
		}
		progress.Lock()
		defer progress.Unlock()
		if trials[i], done = trial, done+1; c.Progress != nil {
			c.Progress(done, len(trials))
		}
		return nil
	})
	for i, trial := range trials {
		if row := &study.Rows[i%len(cases)]; trial != nil {
			row.Trials = append(row.Trials, *trial)
		}
	}
	study.Rows = slices.DeleteFunc(study.Rows, func(r Row) bool { return r.Trials == nil })
	for i := range study.Rows {
		study.Rows[i].summarise()
	}
	if len(study.Rows) == 0 {
		return nil, err
	}
	return study, err
}

func (c *Case) firstSeed(config Config) uint64 {
	if config.FirstSeed != nil {
		return *config.FirstSeed
	} else if c.Problem != nil && c.Problem.Search.Seed != nil {
		return *c.Problem.Search.Seed
	}
	return 1
}

func (c *Case) with(method string, seed uint64) *engine.Problem {
	p := *c.Problem
	p.Search.Method, p.Search.Seed = method, &seed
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
	if linear && c.Optimum == nil && c.Problem.MaxCVaR == nil && cmp.Or(c.Problem.Objective, "min_cvar") == "min_cvar" {
		best, err := engine.Optimize(ctx, c.with("exact", c.firstSeed(config)), o)
		if err != nil {
			return err
		}
		c.Optimum = &best.CVaR
	}
	return nil
}

func (c *Case) try(ctx context.Context, method string, seed uint64, evaluator engine.Evaluator) (*Trial, error) {
	trial, began := &Trial{Seed: seed}, time.Now()
	defer func() { trial.Seconds = time.Since(began).Seconds() }()
	if c.Problem == nil {
		return trial, solveToy(ctx, method, trial)
	}
	o := engine.Options{Workers: 1, Evaluator: evaluator, SkipOptimum: true}
	result, err := engine.Optimize(ctx, c.with(method, seed), o)
	if e, ok := errors.AsType[*engine.Error](err); ok && e.Kind == engine.Infeasible {
		if e.Nearest != nil {
			trial.Evaluations = e.Nearest.Evaluations
		}
		return trial, nil
	}
	if err == nil && evaluator != nil {
		if err = reprice(ctx, c.Problem, result, o); err != nil && ctx.Err() == nil {
			trial.Evaluations = result.Evaluations
			return trial, nil // it counts as unsolved
		}
	}
	if err != nil {
		return nil, fmt.Errorf("%s, %s, seed %d: %w", c.Name, method, seed, err)
	}
	trial.Feasible, trial.Figures = true, Figures{result.CVaR, result.ExpectedReturn}
	trial.Evaluations, trial.Trace = result.Evaluations, result.Trace
	return trial, nil
}

// reprice asks an evaluator again for a result's figures, since those it has are the ones that the search chose among.
func reprice(ctx context.Context, p *engine.Problem, result *engine.Result, o engine.Options) (err error) {
	const attempts = 3
	for range attempts {
		var again *engine.Result
		if again, err = engine.Evaluate(ctx, p, result.Weights, o); err == nil {
			result.CVaR, result.ExpectedReturn = again.CVaR, again.ExpectedReturn
			break
		}
	}
	return err
}
