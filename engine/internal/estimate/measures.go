// What a result says of the expressions in measures: their values, each asset's part in the risk, and the limits.

package estimate

import (
	"cmp"
	"context"
	"slices"

	"github.com/cvarbo/cvarbo/engine/internal/bind"
	"github.com/cvarbo/cvarbo/engine/internal/risk"
	"github.com/cvarbo/cvarbo/engine/internal/vector"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/internal/warning"
)

// addMeasures adds them to a report, if the problem has any. solved is as Report's goal.
func (e *Estimator) addMeasures(ctx context.Context, x []float64, report *Report, solved *risk.Goal) error {
	goal := *cmp.Or(solved, &e.problem.Goal)
	if goal.Written == nil || e.options.Brief {
		return nil
	}
	m := e.meterOf(x, report.Result)
	if err := m.addObjective(ctx, report, goal.Written); err != nil {
		return err
	}
	if err := m.addValues(ctx, report, goal); err != nil {
		return err
	}
	if err := m.addRisk(ctx, report.Result, goal); err != nil {
		return err
	}
	report.Warnings = append(report.Warnings, m.warnings...)
	return nil
}

const noDenominator = "%s has no value, as what it divides by is not clearly above 0"

func (m *meter) addObjective(ctx context.Context, report *Report, written *risk.Written) error {
	report.Result.Goal = written.Label
	objective, err := m.readQuotient(ctx, written.Expression.Value)
	if objective == nil {
		report.Warnings.Add(warning.Sampling, noDenominator, written.Expression.Text)
		return err
	}
	report.Result.ObjectiveValue = &objective.value
	report.Result.ObjectiveStdErr = objective.stdErr
	return err
}

// addValues lists every measure that the goal or the problem names, and each expression that is to be reported.
func (m *meter) addValues(ctx context.Context, report *Report, goal risk.Goal) error {
	r, p := report.Result, m.estimator.problem
	add := func(name string, found reading) {
		if slices.ContainsFunc(r.Measures, func(w spec.Weight) bool { return w.Name == name }) {
			return
		}
		r.Measures = append(r.Measures, spec.Weight{Name: name, Value: found.value + 0})
		if p.Pricing != bind.Listed {
			r.MeasureStdErrs = append(r.MeasureStdErrs, spec.Weight{Name: name, Value: found.stdErr})
		}
	}
	for _, written := range slices.Concat(p.Goal.Texts(), goal.Texts()) {
		for _, mention := range written.Mentions {
			found, err := m.read(ctx, mention.Measure)
			if err != nil {
				return err
			}
			add(mention.Written, found)
		}
	}
	for _, e := range goal.Reported {
		found, err := m.readQuotient(ctx, e.Value)
		if err != nil {
			return err
		}
		if found == nil {
			report.Warnings.Add(warning.Sampling, noDenominator, e.Text)
			continue
		}
		add(e.Text.Compact(), *found)
	}
	return nil
}

// addRisk gives the risk in the objective and, if the outcome is a sum of positions, each asset's part in it.
func (m *meter) addRisk(ctx context.Context, r *spec.Result, goal risk.Goal) error {
	sum := goal.Written.Risk
	if len(sum) == 0 {
		return nil
	}
	total, err := m.readAffine(ctx, risk.Affine{Terms: sum})
	if err != nil {
		return err
	}
	r.RiskMeasure = sum.String()
	r.RiskValue = &total.value
	if r.Contributions == nil || m.estimator.problem.Source.Portfolio != "" {
		return nil
	}
	parts := make([]float64, len(r.Contributions))
	for _, term := range sum {
		own, err := m.parts(ctx, term.Measure)
		if err != nil {
			return err
		}
		dense.Axpy(parts, term.Weight, own)
	}
	setParts(r, parts)
	if goal.Budget == nil {
		return nil
	}
	shifts, err := costShifts(m.estimator.problem, m.x, goal.Risk[0].Measure)
	if err == nil {
		setShares(r, vector.Difference(parts[:len(shifts)], shifts), goal.Budget)
	}
	return err
}

// standing holds the portfolio against an entry of subject_to, in the terms in which that is written.
func (m *meter) standing(ctx context.Context, limit *risk.Inequality) (Standing, error) {
	rule := limit.Rule()
	left, err := m.readAffine(ctx, limit.Left)
	if err != nil {
		return Standing{}, err
	}
	right, err := m.readAffine(ctx, limit.Right)
	if err != nil {
		return Standing{}, err
	}
	stdErr := left.stdErr + right.stdErr
	if !limit.AtLeast {
		return capStanding(rule, "", right.value, left.value, stdErr), nil
	}
	s := floorStanding(risk.Floor{Rule: rule, Min: right.value}, left.value, stdErr)
	s.figure = ""
	return s, nil
}
