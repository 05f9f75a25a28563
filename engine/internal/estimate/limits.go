package estimate

import (
	"context"
	"fmt"
	"math"

	"github.com/cvarbo/cvarbo/engine/internal/bind"
	"github.com/cvarbo/cvarbo/engine/internal/risk"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/internal/text"
	"github.com/cvarbo/cvarbo/internal/warning"
	"github.com/cvarbo/cvarbo/opt"
)

const (
	// noiseSigmas is how many standard errors sampling may move a figure by.
	noiseSigmas = 2
	// plainMiss is the share of a cap by which a miss is worth a word, however noisy the figure.
	plainMiss = 0.05
	// capRounding is the share of a limit that simulation in float32 may leave.
	capRounding = 1e-6
)

// Standing is how a portfolio stands against one of a goal's limits.
type Standing struct {
	Limit  spec.Limit
	figure string // what the value is: a return, a CVaR or a loss; "" if the name says so, and has the limit too
	// Excess is how far the value is past the limit. It is negative where there is room.
	Excess float64
}

// Miss says by how much the limit is missed.
func (s Standing) Miss() string {
	l := s.Limit
	miss := math.Abs(l.Value - l.Limit)
	by, value := text.Figure(miss), fmt.Sprintf("%.8g", l.Value)
	if miss > plainMiss*math.Abs(l.Limit) { // so few digits show it
		by, value = fmt.Sprintf("%.3g", miss), fmt.Sprintf("%.4g", l.Value)
	}
	if s.figure == "" {
		return fmt.Sprintf("%s by %s, with a value of %s", l.Name, by, value)
	}
	return fmt.Sprintf("%s (%.8g) by %s, with a %s of %s", l.Name, l.Limit, by, s.figure, value)
}

// binds reports whether a slack is within the noise of a figure, and rounding.
func binds(slack, limit, stdErr float64) bool {
	return slack <= 2*noiseSigmas*stdErr+capRounding*math.Abs(limit)+bind.RowTolerance
}

func floorStanding(floor risk.Floor, value, stdErr float64) Standing {
	slack := value - floor.Min
	allowed := noiseSigmas*stdErr + bind.RowTolerance*max(1, math.Abs(floor.Min))
	return Standing{figure: "return", Excess: -slack, Limit: spec.Limit{
		Name: floor.Rule.Name, Value: value, Limit: floor.Min, Binding: binds(slack, floor.Min, stdErr), Missed: slack < -allowed,
	}}
}

func capStanding(rule risk.Rule, figure string, most, value, stdErr float64) Standing {
	slack, size := most-value, math.Abs(most)
	allowed := min(noiseSigmas*stdErr, plainMiss*size) + capRounding*size + bind.RowTolerance
	return Standing{figure: figure, Excess: -slack, Limit: spec.Limit{
		Name: rule.Name, Value: value, Limit: most, Binding: binds(slack, most, stdErr), Missed: slack < -allowed,
	}}
}

// Standings holds weights x against each limit of a goal. own has x's figures at the problem's own confidence.
// The warnings are about figures at other confidences.
func (e *Estimator) Standings(ctx context.Context, x []float64, own *spec.Result, goal risk.Goal) ([]Standing, warning.List, error) {
	var standings []Standing
	var warnings warning.List
	m := e.meterOf(x, own)
	if goal.Floor != nil && goal.Floor.Rule.Written == nil {
		standings = append(standings, floorStanding(*goal.Floor, own.ExpectedReturn, own.ReturnStdErr))
	}
	for _, c := range goal.Caps {
		if c.Rule.Written != nil {
			continue
		}
		cvar, _ := c.Of.AsCVaR()
		figures, err := m.figuresAt(ctx, cvar.Confidence)
		if err != nil {
			return nil, nil, err
		}
		for _, w := range figures.Warnings {
			warnings = append(warnings, w.After("for "+c.Rule.Name+", "))
		}
		standings = append(standings, capStanding(c.Rule, "CVaR", c.Max, figures.Result.CVaR, figures.Result.CVaRStdErr))
	}
	for _, limit := range goal.Inequalities() {
		standing, err := m.standing(ctx, limit)
		if err != nil {
			return nil, nil, err
		}
		standings = append(standings, standing)
	}
	for _, limit := range goal.Stresses {
		outcome, err := e.stressedIn(ctx, e.problem.Stresses[limit.Scenario], x)
		if err != nil {
			return nil, nil, err
		}
		standings = append(standings, capStanding(limit.Rule, "loss", limit.MaxLoss, 0-outcome, 0))
	}
	return standings, warnings, nil
}

// Stand is Standings for weights whose figures are not yet known. It asks an outside pricer only for those that the goal limits.
func (e *Estimator) Stand(ctx context.Context, x []float64, goal risk.Goal) ([]Standing, error) {
	own, err := e.Figures(ctx, x, &opt.Point{X: x, HasCheap: goal.Floor == nil, HasCostly: len(goal.Caps) == 0})
	if err != nil {
		return nil, err
	}
	standings, _, err := e.Standings(ctx, x, own.Result, goal)
	return standings, err
}

// addLimits adds to a report the state of each limit, and a warning for each that x misses. goal is as for Report.
func (e *Estimator) addLimits(ctx context.Context, x []float64, report *Report, goal *risk.Goal) error {
	p := e.problem
	limits := p.Goal.ForGiven()
	if goal != nil {
		limits = *goal
	}
	standings, warnings, err := e.Standings(ctx, x, report.Result, limits)
	if err != nil {
		return err
	}
	report.Warnings = append(report.Warnings, warnings...)
	var states []spec.Limit
	for _, s := range standings {
		if s.figure != "" {
			s.Limit.Unit = bind.ShareUnit
		}
		states = append(states, s.Limit)
		if s.Limit.Missed {
			report.Warnings = append(report.Warnings, missWarning(p, s, goal != nil))
		}
	}
	if p.Trades() || p.AllRules() != nil {
		report.Result.Limits = append(states, p.Space.Limits(x)...)
	}
	return nil
}

func missWarning(p *bind.Problem, s Standing, solved bool) warning.Warning {
	// Rules, costs and cutting planes cap the scenarios that a solve takes.
	byCuts := !p.Structure.HasMatrix() && p.Structure.IsConcave()
	takesMore := p.Rules() == nil && p.Structure.Costs == nil && !byCuts && p.Goal.KeepsToCVaR()
	w := warning.New(warning.FreshMiss, "on fresh scenarios the portfolio misses %s", s.Miss())
	switch {
	case !solved:
		w = warning.New(warning.Limit, "these weights miss %s", s.Miss())
	case takesMore:
		w.Text += "; more samples would narrow the difference"
	}
	w.Topic += s.Limit.Name
	return w
}
