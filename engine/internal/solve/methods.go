// Package solve has the table of methods, and chooses among them. Each solver is a package of its own, and nothing outside
// this one asks which is running.
package solve

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/cvarbo/cvarbo/engine/internal/bind"
	"github.com/cvarbo/cvarbo/engine/internal/checkpoint"
	"github.com/cvarbo/cvarbo/engine/internal/formulate"
	"github.com/cvarbo/cvarbo/engine/internal/risk"
	"github.com/cvarbo/cvarbo/engine/internal/solve/bayes"
	"github.com/cvarbo/cvarbo/engine/internal/solve/bundle"
	"github.com/cvarbo/cvarbo/engine/internal/solve/exact"
	"github.com/cvarbo/cvarbo/engine/internal/solve/local"
	"github.com/cvarbo/cvarbo/engine/internal/solve/task"
	"github.com/cvarbo/cvarbo/internal/warning"
	"github.com/cvarbo/cvarbo/opt"
	"github.com/cvarbo/cvarbo/opt/convex"
)

// Job is all that some solver may read. A method's row hands its solver the parts that it does.
type Job struct {
	Problem     *bind.Problem
	Formulation *formulate.Formulation
	Task        task.Task
	Samples     int             // the most simulated scenarios, for a solver that works on a set
	Price       bayes.Pricer    // for a solver that asks for figures
	Log         *checkpoint.Log // of what it asks; may be nil
}

// Method is a value of search.method.
type Method struct {
	Name string
	// Proves says that the method finds the optimum with a bound, or shows that no weights meet the limits.
	Proves bool
	// Asks says that it asks a pricer for figures, a point at a time. Only such a method can be checkpointed.
	Asks bool

	rank    int                                // auto takes the lowest that does not refuse the problem, unless it is onlyByName
	refusal func(*bind.Problem) *bind.Obstacle // nil if the method can solve the problem
	solve   func(context.Context, Method, Job) (task.Solution, error)
}

// onlyByName is the rank of a method that auto never takes.
const onlyByName = 0

var (
	exactMethod = Method{Name: "exact", Proves: true, rank: 1, refusal: refuseExact, solve: solveExact}
	localMethod = Method{Name: "local", rank: 2, refusal: refuseLocal, solve: solveLocal}
)

// methods has a row for each. A new one goes last, as programs may index the list.
var methods = []Method{
	exactMethod,
	bayesian(opt.CWEI, onlyByName),
	bayesian(opt.ACWEI, onlyByName),
	bayesian(opt.TwoStageACWEI, onlyByName),
	bayesian(opt.KBACWEI, onlyByName),
	bayesian(opt.TwoStageKBACWEI, onlyByName),
	bayesian(opt.TrustRegion, 3),
	localMethod,
}

// Names lists the values of search.method.
func Names() []string {
	names := []string{bind.Auto}
	for _, m := range methods {
		names = append(names, m.Name)
	}
	return names
}

// Solve runs the method. Package task says what comes with an error.
func (m Method) Solve(ctx context.Context, job Job) (task.Solution, error) {
	s, err := m.solve(ctx, m, job)
	if job.Log != nil && !m.Asks {
		s.Warnings.Add(warning.Search, "the method %s makes no evaluations to checkpoint, so it starts again when resumed", m.Name)
	}
	return s, job.Problem.Explain(err)
}

// branchingSeconds is the default time limit of branch and bound.
const branchingSeconds = 60

// TimeLimit returns the seconds that one solve may take, or 0.
func (m Method) TimeLimit(p *bind.Problem) float64 {
	if p.Source.Search.TimeLimit == 0 && m.Proves && p.Space.IsDiscrete() {
		return branchingSeconds
	}
	return p.Source.Search.TimeLimit
}

func refuseExact(p *bind.Problem) *bind.Obstacle { return p.Structure.NotConcave }

// whyExact says what lets that method apply.
func whyExact(p *bind.Problem) string {
	why := "the outcome is concave in the weights"
	if p.Structure.IsLinear() {
		why = "the outcome is linear in the weights"
	}
	if p.Space.IsDiscrete() {
		why += "; branch and bound for " + strings.Join(p.Space.Discrete, ", ")
	}
	return why
}

func solveExact(ctx context.Context, _ Method, job Job) (task.Solution, error) {
	s, err := exact.Solve(ctx, job.Formulation, job.Task, job.Samples)
	if errors.Is(err, convex.ErrUnbounded) {
		return s, unbounded(job.Problem, job.Task.Goal)
	}
	return s, err
}

func refuseLocal(p *bind.Problem) *bind.Obstacle {
	if p.Pricing == bind.Outside {
		return &bind.Obstacle{Key: "search.method", Why: "the method local needs the file's own scenarios, and " + p.Structure.NotConcave.Why}
	}
	return refuseSearch("a local search", p)
}

func solveLocal(ctx context.Context, _ Method, job Job) (task.Solution, error) {
	s, err := local.Solve(ctx, job.Formulation, job.Task, job.Samples, job.Problem.Source)
	if job.Problem.Source.Search.Gap != nil {
		s.Warnings.Add(warning.Input, "search.gap is not applied, as a local search has no bound")
	}
	return s, err
}

// refuseSearch is the refusal of a search that knows one floor or cap, and no discrete rules.
func refuseSearch(search string, p *bind.Problem) *bind.Obstacle {
	if obstacle := refuseMeasures(search, p.Goal); obstacle != nil {
		return obstacle
	}
	cannot := func(key string) *bind.Obstacle { return &bind.Obstacle{Key: key, Why: search + " cannot honour it"} }
	further := p.Goal.Further()
	switch {
	case p.Space.LimitsCount():
		return cannot("constraints.max_assets")
	case p.Space.MinPosition != nil:
		return cannot("constraints.min_position")
	case len(further.Caps) > 0:
		return cannot("constraints.cvar")
	case len(further.Stresses) > 0:
		return cannot(further.Stresses[0].Rule.Key)
	case p.Goal.Objective == risk.MaxRatio:
		return &bind.Obstacle{Key: "objective", Why: search + " cannot honour max_ratio"}
	}
	return nil
}

// mostBayesianAssets is where the models' cost and the points that they need put a search out of reach.
const mostBayesianAssets = 1_000

// bayesian returns the row for one of package opt's methods.
func bayesian(method opt.Method, rank int) Method {
	refusal := func(p *bind.Problem) *bind.Obstacle {
		if len(p.Names) > mostBayesianAssets {
			return &bind.Obstacle{Key: "assets", Why: fmt.Sprintf("there are %d, and the limit for a Bayesian search is %d", len(p.Names), mostBayesianAssets)}
		}
		if p.Guide != nil && method != opt.TrustRegion {
			return &bind.Obstacle{Key: "search.guide", Why: fmt.Sprintf("only %s learns from a guide, and %s does not", opt.TrustRegion, method)}
		}
		return refuseSearch("a Bayesian search", p)
	}
	return Method{Name: string(method), Asks: true, rank: rank, refusal: refusal, solve: solveBayesian}
}

func solveBayesian(ctx context.Context, m Method, job Job) (task.Solution, error) {
	search, err := m.NewSearch(ctx, job)
	if err != nil {
		return task.Solution{}, err
	}
	return search.Run(ctx, job.Price, job.Log)
}

// Search is a search in progress, whose caller answers its requests.
type Search = bayes.Search

// NewSearch starts a method that Asks. Under an outside pricer, trust-region also learns from gradients and from a guide.
func (m Method) NewSearch(ctx context.Context, job Job) (*Search, error) {
	p := job.Problem
	in := bayes.Input{Method: opt.Method(m.Name), Formulation: job.Formulation, Task: job.Task, Source: p.Source}
	if p.Pricing == bind.Outside && in.Method == opt.TrustRegion {
		in.Adviser = bundle.New(job.Formulation, job.Task.Goal)
	}
	if p.Guide != nil {
		guide, err := solveGuide(ctx, p.Guide, job.Task.Goal)
		if err != nil {
			return nil, err
		}
		in.Guide = guide
	}
	return bayes.New(in)
}
