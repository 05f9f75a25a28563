// Package solve finds the best weights. Each solver has a file, and a row in one table.
package solve

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/cvarbo/cvarbo/engine/internal/bind"
	"github.com/cvarbo/cvarbo/engine/internal/checkpoint"
	"github.com/cvarbo/cvarbo/engine/internal/estimate"
	"github.com/cvarbo/cvarbo/engine/internal/fault"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/internal/text"
	"github.com/cvarbo/cvarbo/opt"
)

// A solver finds weights for a task. If it is cut short, the error comes with the best so far. If
// it finds nothing feasible, the error is of that kind and the solution is its nearest miss.
type solver interface {
	// refusal names the key that keeps the solver from a problem, and says why. It is empty if none does.
	refusal(b *bind.Problem) (key, why string)
	solve(ctx context.Context, pl *Plan, t Task) (Solution, error)
}

type method struct {
	name string
	rank int // auto takes the lowest that does not refuse the problem, but never 0
	solver
}

// methods has a row for each value of search.method. A new one goes last, as programs may index the list.
var methods = []method{
	{exactName, 1, exact{}},
	{string(opt.CWEI), 0, bayesian{}},
	{string(opt.ACWEI), 0, bayesian{}},
	{string(opt.TwoStageACWEI), 0, bayesian{}},
	{string(opt.KBACWEI), 0, bayesian{}},
	{string(opt.TwoStageKBACWEI), 0, bayesian{}},
	{string(opt.TrustRegion), 3, bayesian{}},
	{localName, 2, local{}},
}

// Methods lists the values of search.method.
func Methods() []string {
	names := []string{bind.Auto}
	for _, m := range methods {
		names = append(names, m.name)
	}
	return names
}

// Task is one solve of a problem.
type Task struct {
	bind.Goal
	Starts [][]float64     // hints, the best first
	Log    *checkpoint.Log // may be nil

	untimed context.Context // the solve's, without its time limit
}

// Solution is what a solver found. X is nil if that is nothing.
type Solution struct {
	X        []float64
	Roundoff float64    // weights this near zero are zero
	Known    *opt.Point // what a search was told at X
	// Account has the fields of the result that describe the search, and its warnings.
	Account spec.Result
	// Review, if not nil, warns of what the fresh figures show.
	Review func(fresh *spec.Result) []string
}

// Plan is a problem whose method is settled and whose constraints can be met.
type Plan struct {
	*estimate.Estimator
	solver
	Method, Reason string    // Reason says why auto chose it
	gain           []float64 // the return of the outcome's linear part, if it has one: a slope for each asset, then a constant
	line           *line     // nil unless the problem is linear, and has only linear constraints
}

// NewPlan binds a problem and chooses its solver.
func NewPlan(ctx context.Context, p *spec.Problem, o spec.Options) (*Plan, error) {
	b, err := bind.New(ctx, p, o)
	if err != nil {
		return nil, err
	}
	return PlanOf(ctx, b)
}

// PlanOf is NewPlan for a problem that is bound.
func PlanOf(ctx context.Context, b *bind.Problem) (*Plan, error) {
	p := b.Source.Problem
	pl := &Plan{Estimator: estimate.New(b)}
	if err := pl.choose(cmp.Or(p.Search.Method, bind.Auto)); err != nil {
		return nil, err
	} else if b.Space.Empty != nil {
		return nil, b.Space.Empty
	}
	if err := pl.findLine(ctx); err != nil {
		return nil, err
	} else if pl.Method != exactName && pl.balls() != nil && pl.conflicts(ctx, withoutGoal(p)) {
		return nil, pl.conflict(ctx, bind.Goal{}, "")
	}
	return pl, nil
}

// Resume opens the checkpoint, if there is one. Under auto, the plan takes the method that wrote it.
func (pl *Plan) Resume() (*checkpoint.Log, error) {
	names := []string{pl.Method}
	for _, m := range methods {
		if _, why := m.refusal(pl.Problem); m.rank > 0 && pl.Reason != "" && why == "" {
			names = append(names, m.name)
		}
	}
	log, err := checkpoint.Open(pl.Problem, names)
	if log != nil && log.Method != pl.Method {
		pl.Reason, err = "the checkpoint was written by it", cmp.Or(err, pl.choose(log.Method))
	}
	return log, err
}

func (pl *Plan) choose(name string) error {
	if !slices.Contains(Methods(), name) {
		return pl.Source.Bad("search.method", text.NotOneOf(name, Methods()))
	}
	var key, why, passedOver string
	for _, m := range slices.SortedFunc(slices.Values(methods), func(a, b method) int { return a.rank - b.rank }) {
		if name != m.name && (name != bind.Auto || m.rank == 0) {
			continue
		} else if name == bind.Auto {
			passedOver = cmp.Or(passedOver, why)
			pl.Reason = cmp.Or(passedOver, pl.whyExact())
		}
		if key, why = m.refusal(pl.Problem); why == "" {
			pl.solver, pl.Method = m.solver, m.name
			return nil
		}
	}
	if name == exactName {
		return fault.At(pl.Source.Place(key), fmt.Sprintf("the method exact needs an outcome that is concave in the weights, but %s; use the method auto or %s", why, opt.TrustRegion))
	} else if passedOver != "" {
		why += "; and the method exact does not apply, as " + passedOver
	}
	return pl.Source.Bad(key, why)
}

// Solve runs the plan's method, and reports on what it finds.
func (pl *Plan) Solve(ctx context.Context, t Task) (*spec.Result, error) {
	limited, cancel := pl.withTimeLimit(ctx)
	defer cancel()
	t.untimed = ctx
	s, cause := pl.solve(limited, pl, t)
	if errors.Is(cause, context.DeadlineExceeded) && ctx.Err() == nil && limited.Err() != nil {
		if s.X == nil {
			return nil, pl.Source.Infeasible("search.time_limit", fmt.Sprintf("no portfolio that meets the constraints was found in %v seconds, though there may be one", pl.timeLimit()))
		}
		s.Account.Stop, cause = "time_limit", nil
		s.Account.Warnings = append(s.Account.Warnings, fmt.Sprintf("the search stopped at its time limit of %v seconds, so better weights may exist", pl.timeLimit()))
	}
	r, err := pl.Conclude(ctx, t.Goal, s, cause)
	if err == nil && pl.forecasts() {
		err = pl.addForecast(ctx, r, &t.Goal)
	}
	return r, err
}

// timeLimit returns the seconds that one solve may take, or 0.
func (pl *Plan) timeLimit() float64 {
	const forBranching = 60
	if pl.Source.Search.TimeLimit == 0 && pl.Method == exactName && pl.Discrete() {
		return forBranching
	}
	return pl.Source.Search.TimeLimit
}

func (pl *Plan) withTimeLimit(ctx context.Context) (context.Context, context.CancelFunc) {
	if pl.timeLimit() == 0 {
		return ctx, func() {}
	}
	return context.WithTimeout(ctx, time.Duration(pl.timeLimit()*float64(time.Second)))
}

// Conclude reports on a solution. cause is the solver's error, and is returned too.
func (pl *Plan) Conclude(ctx context.Context, goal bind.Goal, s Solution, cause error) (*spec.Result, error) {
	if s.X == nil {
		return nil, cause
	}
	x, infeasible := pl.Snap(s.X, s.Roundoff), fault.Of(cause, spec.Infeasible)
	r, err := pl.Report(ctx, x, s.Known, &goal)
	if ctx.Err() != nil && err != nil && (pl.Sim != nil || s.Known.HasCheap && s.Known.HasCostly) {
		cause = ctx.Err()
		r, err = pl.Hurried().Report(context.WithoutCancel(ctx), x, s.Known, &goal)
	}
	if err != nil && infeasible != nil {
		return nil, infeasible
	} else if err != nil {
		return nil, err
	}
	a := s.Account
	r.Method, r.MethodReason, r.Stop, r.Evaluations, r.Proof, r.BandTop, r.Trace = pl.Method, pl.Reason, a.Stop, a.Evaluations, a.Proof, a.BandTop, a.Trace
	if r.Warnings = append(r.Warnings, a.Warnings...); cause != nil {
		r.Stop = string(fault.Classify(cause).(*spec.Error).Kind)
	} else if s.Review != nil {
		r.Warnings = append(r.Warnings, s.Review(r)...)
	}
	if r.Before == nil {
		r.Before = a.Before
	}
	if infeasible != nil {
		r.Warnings = slices.DeleteFunc(r.Warnings, func(w string) bool { return strings.HasPrefix(w, "on fresh scenarios") })
		if infeasible.Nearest = r; s.Known != nil {
			infeasible.Message += fmt.Sprintf("; the nearest has a return of %s and a CVaR of %s", text.Figure(r.ExpectedReturn), text.Figure(r.CVaR))
		}
		return nil, infeasible
	}
	return r, cause
}
