package formulate

import (
	"context"
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/engine/internal/risk"
	"github.com/cvarbo/cvarbo/linalg"
	"github.com/cvarbo/cvarbo/mc"
	"github.com/cvarbo/cvarbo/opt/convex"
)

// curvedGap is the gap at which cutting planes stop. Each further digit costs as much as all before it.
const curvedGap = 3e-7

// Scenarios returns the set that draws choose, of the model that programmes are made from.
func (f *Formulation) Scenarios(draws mc.Options) *mc.Set {
	if f.Structure.HasMatrix() {
		return f.Structure.Linear.Scenarios(draws)
	}
	return f.Sampler.Model.Scenarios(draws)
}

// Pose formulates a whole goal on a set from Scenarios. The outcome must be concave.
func (f *Formulation) Pose(ctx context.Context, goal risk.Goal, set *mc.Set) (convex.Program, error) {
	pose := f.poseTangents
	if f.Structure.HasMatrix() {
		pose = f.poseMatrix
	}
	p, err := pose(ctx, goal, set)
	if err != nil {
		return p, err
	}
	err = f.addMeasures(ctx, &p, goal)
	return p, err
}

func (f *Formulation) poseMatrix(ctx context.Context, goal risk.Goal, set *mc.Set) (convex.Program, error) {
	outcomes, mass, err := set.Matrix(ctx)
	if err != nil {
		return convex.Program{}, err
	}
	return f.poseOutcomes(ctx, goal, outcomes, mass)
}

func (f *Formulation) poseOutcomes(ctx context.Context, goal risk.Goal, outcomes *linalg.Matrix, mass []float64) (convex.Program, error) {
	p := f.Program(goal, outcomes, f.Structure.Pieces())
	p.Mass = mass
	for _, limit := range goal.Stresses {
		plane, err := f.stressPlane(ctx, limit.Scenario)
		if err != nil {
			return p, err
		}
		p.Floors = append(p.Floors, convex.Floor{Plane: padded(plane, 0, outcomes.Cols), Value: -limit.MaxLoss})
	}
	return p, nil
}

// stressPlane returns the linear part of the outcome in a stress scenario.
func (f *Formulation) stressPlane(ctx context.Context, scenario int) ([]float64, error) {
	model, err := f.Structure.Linear.On(ctx, f.Stresses[scenario].Market)
	if err != nil {
		return nil, err
	}
	outcomes, _, err := model.Scenarios(mc.Options{}).Matrix(ctx)
	if err != nil {
		return nil, err
	}
	return outcomes.Row(0), nil
}

// Tangent returns a plane that touches a concave figure at weights x: a slope for each asset, and then a constant.
type Tangent func(x []float64) ([]float64, error)

// meanOf returns the tangent of the mean outcome over a set. With expected, the payoffs have their expected values as means.
func meanOf(ctx context.Context, set *mc.Set, expected bool) (Tangent, error) {
	planes, err := set.Tangents(ctx, expected)
	if err != nil {
		return nil, err
	}
	return func(x []float64) ([]float64, error) {
		whole, err := planes(x, []float64{1})
		if err != nil {
			return nil, err
		}
		return whole[0], nil
	}, nil
}

// ReturnTangent returns that of the expected return, beside a tail of so many scenarios. A floor is met only as well as the mean is
// sampled, so that takes more. Where nothing depends on the return, a rough one serves.
func (f *Formulation) ReturnTangent(ctx context.Context, goal risk.Goal, scenarios int) (Tangent, error) {
	const finer, rougher = 4, 16
	samples := min(finer*scenarios, f.Sampler.Settings.Samples)
	if !goal.NeedsReturn() {
		samples = scenarios/rougher + 1
	}
	return meanOf(ctx, f.Sampler.Model.Scenarios(f.Sampler.ForSolver(samples)), true)
}

func (f *Formulation) poseTangents(ctx context.Context, goal risk.Goal, set *mc.Set) (convex.Program, error) {
	p := f.Program(goal, nil, f.Structure.Pieces())
	p.Gap = max(p.Gap, curvedGap)
	tailPlanes, err := set.Tangents(ctx, false)
	if err != nil {
		return p, err
	}
	for _, limit := range goal.Stresses {
		outcome, err := meanOf(ctx, f.Stresses[limit.Scenario].Model.Scenarios(mc.Options{}), false)
		if err != nil {
			return p, err
		}
		tangent := func(point []float64) ([]float64, error) { return outcome(f.OffKinks(point)) }
		p.Floors = append(p.Floors, convex.Floor{Tangent: tangent, Value: -limit.MaxLoss})
	}
	gain, err := f.ReturnTangent(ctx, goal, set.Len())
	if err != nil {
		return p, err
	}
	p.Tangents = func(point, tails []float64) ([][]float64, error) {
		x := f.OffKinks(point)
		planes, err := tailPlanes(x, tails)
		if err != nil {
			return nil, err
		}
		mean, err := gain(x)
		return append(planes, mean), err
	}
	return p, nil
}

// OffKinks returns a point's weights a hair further inside their bounds, since on a kink a formula's slope may be of neither side.
func (f *Formulation) OffKinks(point []float64) []float64 {
	const inward = 1e-13
	x := slices.Clone(f.Weights(point))
	for asset, v := range x {
		if r := f.Space.Range(asset); r.Low < r.High {
			x[asset] += math.Copysign(inward*max(1, math.Abs(v)), r.Low+r.High-2*v)
		}
	}
	return x
}
