package run

import (
	"context"
	"math"

	"github.com/cvarbo/cvarbo/engine/internal/bind"
	"github.com/cvarbo/cvarbo/engine/internal/formulate"
	"github.com/cvarbo/cvarbo/engine/internal/risk"
	"github.com/cvarbo/cvarbo/engine/internal/solve"
	"github.com/cvarbo/cvarbo/engine/internal/solve/task"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/internal/text"
	"github.com/cvarbo/cvarbo/internal/warning"
)

// searchesOwnCVaR reports whether a search evaluates the CVaR that the result reports.
func (pl *plan) searchesOwnCVaR() bool {
	return pl.searched.Settings.Confidence == pl.problem.Settings.Confidence
}

// asWritten restates a solution for its report. The proof becomes that of the objective as it is written, and what a search
// was told of a CVaR at another confidence than the result's is dropped.
func (pl *plan) asWritten(s task.Solution, goal risk.Goal) task.Solution {
	if w := goal.Written; w != nil && s.Proof != nil && w.Solved == goal.Objective {
		proof := *s.Proof
		proof.Value = w.Scale*proof.Value + w.Offset + 0
		proof.Bound = w.Scale*proof.Bound + w.Offset + 0
		if gap := formulate.RelativeGap(proof.Value, proof.Bound); proof.Gap != nil && w.Offset != 0 && !math.IsInf(gap, 0) {
			proof.Gap = &gap
		}
		s.Proof = &proof
	}
	if pl.searchesOwnCVaR() {
		return s
	}
	s.Before = nil
	if s.Known != nil {
		known := *s.Known
		known.HasCostly = false
		s.Known = &known
	}
	return s
}

// overfitting warns if a solution does worse on fresh scenarios than on its own, in the figure that it was chosen for.
func (pl *plan) overfitting(s task.Solution, goal risk.Goal, fresh *spec.Result) warning.List {
	const sigmas, matters = 3, 0.02 // as for a CVaR, but the second is a share of the risk
	if _, isCVaR := goal.Risk.AsCVaR(); isCVaR && pl.searchesOwnCVaR() {
		return warnOfOverfitting(*s.InSample, fresh)
	}
	if s.Proof == nil || goal.Objective != risk.MinRisk || fresh.RiskValue == nil || fresh.ObjectiveStdErr == 0 {
		return nil
	}
	noise := fresh.ObjectiveStdErr * math.Sqrt(1+float64(fresh.Samples)/float64(s.InSample.Scenarios))
	excess := math.Copysign(1, goal.Written.Scale) * (*fresh.ObjectiveValue - s.Proof.Value)
	if excess <= sigmas*noise || excess <= matters*math.Abs(*fresh.RiskValue) {
		return nil
	}
	return warning.List{warning.New(warning.Sampling,
		"the weights are fitted to their %d scenarios, with an objective of %s there and %s on fresh ones, and the true optimum probably lies between",
		s.InSample.Scenarios, text.Figure(s.Proof.Value), text.Figure(*fresh.ObjectiveValue))}
}

// leastRisk implements diagnose.Case.Least.
func (pl *plan) leastRisk(ctx context.Context, goal risk.Goal) (float64, bool) {
	if !pl.choice.Method.Proves {
		return 0, false
	}
	ctx, cancel := context.WithTimeout(ctx, solve.Briefly)
	defer cancel()
	s, err := pl.choice.Method.Solve(ctx, pl.job(task.Task{Goal: goal}))
	if err != nil || s.Proof == nil {
		return 0, false
	}
	return s.Proof.Value, true
}

// frontierGoal returns the goal of a frontier's points, before their floors.
func frontierGoal(p *bind.Problem) (risk.Goal, error) {
	goal := p.Goal.OnFrontier()
	switch {
	case p.Goal.Budget != nil:
		return goal, p.Source.Bad("risk_budget", "a risk budget gives one portfolio, and so no frontier; use minimize")
	case len(goal.Risk) == 0:
		return goal, p.Source.Bad(goal.Key(), "a frontier trades a risk against the return, and this objective has none")
	}
	return goal, nil
}

// checkSession refuses a CVaR at another confidence than the problem's, as a session's result repeats what it was told.
func checkSession(p *bind.Problem) error {
	for _, written := range p.Goal.Texts() {
		for _, mention := range written.Mentions {
			if c := mention.Measure.Traits().Confidence; c != 0 && c != p.Settings.Confidence {
				return p.Source.Badf(written.Key, "a session asks for the cvar at one confidence; set confidence to %v, or remove %s", c, mention.Measure)
			}
		}
	}
	return nil
}
