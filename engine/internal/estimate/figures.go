// The reported figures, from scenarios that no search saw. They cost one pass for the tail and its contributions,
// and in a deep tail a proposal's fit and a check by plain sampling.

package estimate

import (
	"context"
	"math"

	"github.com/cvarbo/cvarbo/engine/internal/bind"
	"github.com/cvarbo/cvarbo/engine/internal/vector"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/internal/text"
	"github.com/cvarbo/cvarbo/internal/warning"
	"github.com/cvarbo/cvarbo/mc"
	"github.com/cvarbo/cvarbo/opt"
)

// enoughViewSupport is the effective number of scenarios under which the fit of the views has an error of its own to speak of.
const enoughViewSupport = 10_000

// cashName is that of the contribution of an account's cash.
const cashName = "(cash)"

// attributed is an estimate of a tail, with each asset's part in it.
type attributed struct {
	risk     mc.Risk
	parts    []float64
	samples  int
	sampling string
	proposal *mc.Proposal // under importance sampling
}

// figures estimates x afresh, whatever a search was told.
func (s *simulator) figures(ctx context.Context, x []float64, _ opt.Point) (Report, error) {
	p := s.problem
	draws := s.sampler.draws(reportStream, p.Settings.Samples)
	set := p.Model.Scenarios(draws)
	mean, err := set.Return(ctx, x)
	if err != nil {
		return Report{}, p.Explain(err)
	}
	tail, err := s.bestTail(ctx, x, draws)
	if err != nil {
		return Report{}, p.Explain(err)
	}
	r := &spec.Result{
		ExpectedReturn: mean.Mean + 0,
		ReturnStdErr:   mean.StdErr,
		VaR:            tail.risk.VaR,
		CVaR:           tail.risk.CVaR + 0,
		CVaRStdErr:     tail.risk.StdErr,
		Sampling:       tail.sampling,
		Samples:        tail.samples,
		TailScenarios:  tidyCount(tail.risk.TailScenarios),
		InSample:       p.Pricing == bind.Listed,
	}
	if !s.brief && (r.InSample || p.Source.Market.Views != nil) {
		r.EffectiveScenarios = tidyCount(set.Effective())
	}
	if p.Model.ViewSupport() > 0 { // the fit of the views moves the tail about as much as the mean
		r.CVaRStdErr = math.Hypot(r.CVaRStdErr, r.ReturnStdErr)
	}
	r.Contributions = s.contributions(x, r, mean.Parts, tail.parts)
	return Report{Result: r, Warnings: s.doubts(x, tail), proposal: tail.proposal}, nil
}

// tidyCount rounds an effective number of scenarios, so that a whole one shows as whole.
func tidyCount(count float64) float64 { return math.Round(count*1e6) / 1e6 }

// contributions lists each position's, and then what an account's cash and a benchmark add.
func (s *simulator) contributions(x []float64, r *spec.Result, returns, cvars []float64) []spec.Contribution {
	p := s.problem
	rest := spec.Contribution{Name: cashName, Return: r.ExpectedReturn - vector.Sum(returns), CVaR: r.CVaR - vector.Sum(cvars)}
	cash := spec.Contribution{Name: rest.Name, Return: p.Book.Interest, CVaR: 0 - p.Book.Interest}
	var parts []spec.Contribution
	for i, name := range p.Names {
		forgone := p.Book.Interest * p.Space.Polytope.Rows[bind.BudgetRow].Coef[i] * x[i] // the model takes it off the position
		parts = append(parts, spec.Contribution{Name: name, Return: returns[i] + forgone + 0, CVaR: cvars[i] - forgone})
		cash.Return -= forgone
		cash.CVaR += forgone
	}
	rest.Return -= p.Book.Interest
	rest.CVaR += p.Book.Interest
	hasBenchmark := len(p.Source.Benchmark) > 0
	if !hasBenchmark { // so the rest is what rates of exchange do to the cash
		cash.Return += rest.Return
		cash.CVaR += rest.CVaR
	}
	if p.Book.CashMoves && p.Source.Portfolio == "" {
		parts = append(parts, cash)
	}
	if hasBenchmark && p.Source.Portfolio == "" {
		rest.Name = "(benchmark)"
		parts = append(parts, rest)
	}
	return parts
}

// doubts warns of all that makes an estimate of x's tail less sure than its error bar says.
func (s *simulator) doubts(x []float64, tail attributed) warning.List {
	p := s.problem
	if p.ClosedForm != nil {
		return nil
	}
	var warnings warning.List
	if s.sampler.ByImportance(s.tail()) && tail.sampling != importance {
		warnings.Add(warning.Sampling, "importance sampling covered this portfolio's tail no better than plain sampling, so the figures come from plain sampling")
	}
	if support := p.Model.ViewSupport(); support > 0 && support < enoughViewSupport {
		warnings.Add(warning.Sampling, "the views are so far from the market that their fit rests on %.0f scenarios, and the error bar may be too narrow", support)
	}
	thin := thinTail(tail.sampling, tail.samples, tail.risk.TailScenarios, s.tail())
	reweighted := p.Source.Market.Views != nil || p.Pricing == bind.Listed && p.Source.Market.HalfLife > 0
	if thin != nil && reweighted {
		warnings.Add(warning.Sampling, "few scenarios carry the tail: in effect %.3g of %d, once they are reweighted; soften the views or lengthen the half-life, or add scenarios",
			tail.risk.TailScenarios, tail.samples)
	} else {
		warnings = append(warnings, thin...)
	}
	for asset := len(x) - 1; asset >= 0; asset-- {
		if m := p.Model.Moments(asset); x[asset] > 0 && m.WildLoss || x[asset] < 0 && m.WildGain {
			warnings.Add(warning.Sampling, "the losses of %s are so heavy-tailed that their variance is out of any sample's reach; "+
				"the error bar is not valid, and CVaR is probably understated", text.Quoted(p.Names[asset]))
			break
		}
	}
	return warnings
}

// bestTail takes a closed form, or estimates by importance sampling where that applies and serves better, or else on the plain draws.
func (s *simulator) bestTail(ctx context.Context, x []float64, draws mc.Options) (attributed, error) {
	if form := s.problem.ClosedForm; form != nil {
		risk, parts := form.Attribute(s.tail(), x)
		return attributed{risk: risk, parts: parts, sampling: inClosedForm}, ctx.Err()
	}
	if s.sampler.ByImportance(s.tail()) {
		tail, serves, err := s.weightedTail(ctx, x, draws)
		if serves || err != nil {
			return tail, err
		}
	}
	return s.attribute(ctx, x, s.problem.Model.Scenarios(draws), s.plainSampling())
}

// plainSampling returns the name of sampling without a proposal.
func (s *simulator) plainSampling() string {
	if s.problem.Pricing == bind.Listed {
		return fromHistory
	}
	return plain
}

func (s *simulator) weightedTail(ctx context.Context, x []float64, draws mc.Options) (tail attributed, serves bool, err error) {
	fitted, err := s.sampler.Fit(ctx, s.tail(), x, draws)
	if err != nil {
		return tail, false, err
	}
	set := s.problem.Model.Scenarios(fitted)
	tail, err = s.attribute(ctx, x, set, importance)
	if err != nil || !s.beatsPlain(tail.risk) {
		return tail, false, err
	}
	tail.proposal = fitted.Proposal
	overlooked, err := set.Overlooked(ctx, s.tail(), x, tail.risk, draws.Stream)
	return tail, !overlooked, err
}

func (s *simulator) attribute(ctx context.Context, x []float64, set *mc.Set, sampling string) (tail attributed, err error) {
	tail = attributed{samples: set.Len(), sampling: sampling}
	if !s.brief {
		tail.risk, tail.parts, err = set.Attribute(ctx, s.tail(), x)
		return tail, err
	}
	risks, err := set.Risks(ctx, s.tail(), x)
	if err != nil {
		return tail, err
	}
	tail.risk = risks[0]
	tail.parts = make([]float64, len(x))
	return tail, nil
}

func (s *simulator) describe(summary *spec.Summary) warning.List {
	if s.problem.ClosedForm != nil {
		summary.Sampling = inClosedForm
		return nil
	}
	summary.Samples = s.problem.Model.Scenarios(s.sampler.draws(reportStream, s.problem.Settings.Samples)).Len()
	if s.sampler.ByImportance(s.tail()) {
		summary.Sampling = importance
		return nil
	}
	summary.Sampling = s.plainSampling()
	return thinTail(summary.Sampling, summary.Samples, float64(summary.Samples)*s.tail(), s.tail())
}
