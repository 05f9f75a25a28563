package exact

import (
	"context"

	"github.com/cvarbo/cvarbo/engine/internal/formulate"
	"github.com/cvarbo/cvarbo/engine/internal/risk"
	"github.com/cvarbo/cvarbo/engine/internal/vector"
	"github.com/cvarbo/cvarbo/opt/convex"
)

// HighestReturn returns the weights that have it, or the best that a brief solve finds. It needs scenarios only if the outcome curves.
func HighestReturn(ctx context.Context, f *formulate.Formulation, goal risk.Goal) ([]float64, error) {
	goal = goal.Unlimited().Seeking(risk.MaxReturn)
	if f.Structure.HasMatrix() {
		return solveBriefly(ctx, f, f.Program(goal, nil, f.Structure.Pieces()))
	}
	draws := f.Sampler.ForSolver(min(f.Sampler.Settings.Samples, curvedSamples))
	p, err := f.Pose(ctx, goal, f.Scenarios(draws))
	if err != nil {
		return nil, err
	}
	return solveBriefly(ctx, f, p)
}

// LowestReturn returns the weights that are worst in the return's linear part or, if it has none, by the payoffs' means.
// The lowest of a concave return is no convex problem.
func LowestReturn(ctx context.Context, f *formulate.Formulation, goal risk.Goal, means []float64) ([]float64, error) {
	p := f.Program(goal.Unlimited().Seeking(risk.MaxReturn), nil, nil)
	if !f.Structure.HasMatrix() {
		p.Gain = append(means, 0)
	}
	p.Gain = vector.Negated(p.Gain)
	return solveBriefly(ctx, f, p)
}

// solveBriefly returns context.DeadlineExceeded if it finds no point in time.
func solveBriefly(ctx context.Context, f *formulate.Formulation, p convex.Program) ([]float64, error) {
	brief, cancel := context.WithTimeout(ctx, Briefly)
	defer cancel()
	found, err := convex.Solve(brief, p)
	if ctx.Err() != nil {
		return nil, ctx.Err()
	}
	if found.X == nil {
		return nil, err
	}
	return f.Weights(found.X), nil
}
