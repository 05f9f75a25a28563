package estimate

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/engine/internal/bind"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/internal/text"
	"github.com/cvarbo/cvarbo/mc"
	"github.com/cvarbo/cvarbo/opt"
)

// Figures estimates x afresh, whatever a search was told.
func (s *Simulator) Figures(ctx context.Context, x []float64, _ *opt.Point) (*spec.Result, error) {
	o := s.Draws(reportStream, s.Samples)
	set := s.Model.Scenarios(o)
	mean, err := set.Return(ctx, x)
	if err != nil {
		return nil, s.Explain(err)
	}
	r := &spec.Result{ExpectedReturn: mean.Mean + 0, ReturnStdErr: mean.StdErr, Sampling: importance}
	var tail *attributed
	if s.Importance {
		if tail, err = s.weightedTail(ctx, x, o); tail == nil {
			r.Warnings = append(r.Warnings, "importance sampling covered this portfolio's tail no better than plain sampling, so the figures come from plain sampling")
		}
	}
	if tail == nil && err == nil {
		r.Sampling = plain
		tail, err = s.attribute(ctx, x, set)
	}
	if err != nil {
		return nil, s.Explain(err)
	}
	if s.Model.Finite() {
		r.Sampling, r.InSample = fromHistory, true
	}
	uneven := s.Source.Market.Views != nil
	if !s.Brief && (uneven || r.InSample) {
		r.EffectiveScenarios = math.Round(set.Effective()*1e6) / 1e6
	}
	r.VaR, r.CVaR, r.CVaRStdErr = tail.VaR, tail.CVaR+0, tail.StdErr
	if support := s.Model.ViewSupport(); support > 0 { // the fit of the views moves the tail about as much as the mean
		if r.CVaRStdErr = math.Hypot(r.CVaRStdErr, r.ReturnStdErr); support < enoughViewSupport {
			r.Warnings = append(r.Warnings, fmt.Sprintf("the views are so far from the market that their fit rests on %.0f scenarios, and the error bar may be too narrow", support))
		}
	}
	r.Samples, r.TailScenarios = tail.samples, math.Round(tail.TailScenarios*1e6)/1e6
	wild := -1
	for i, name := range s.Names {
		r.Contributions = append(r.Contributions, spec.Contribution{Name: name, Return: mean.Parts[i] + 0, CVaR: tail.parts[i]})
		if m := s.Model.Moments(i); x[i] > 0 && m.WildLoss || x[i] < 0 && m.WildGain {
			wild = i
		}
	}
	if len(s.Source.Benchmark) > 0 && s.Source.Portfolio == "" {
		r.Contributions = append(r.Contributions, spec.Contribution{Name: "(benchmark)", Return: r.ExpectedReturn - bind.Sum(mean.Parts), CVaR: r.CVaR - bind.Sum(tail.parts)})
	}
	thin := thinTail(r.Sampling, r.Samples, tail.TailScenarios, s.Tail)
	if uneven = uneven || r.InSample && s.Source.Market.HalfLife > 0; uneven && thin != nil {
		thin[0] = fmt.Sprintf("few scenarios carry the tail: in effect %.3g of %d, once they are reweighted; soften the views or lengthen the half-life, or add scenarios", tail.TailScenarios, r.Samples)
	}
	if r.Warnings = append(r.Warnings, thin...); wild >= 0 {
		r.Warnings = append(r.Warnings, fmt.Sprintf("the losses of %s are so heavy-tailed that their variance is out of any sample's reach; "+
			"the error bar is not valid, and CVaR is probably understated", text.Quoted(s.Names[wild])))
	}
	return r, nil
}

// attributed is an estimate of a tail, with each asset's part in it.
type attributed struct {
	mc.Risk
	parts   []float64
	samples int
}

func (s *Simulator) attribute(ctx context.Context, x []float64, set *mc.Set) (*attributed, error) {
	if s.Brief {
		risks, err := set.Risks(ctx, s.Tail, x)
		return &attributed{append(risks, mc.Risk{})[0], make([]float64, len(x)), set.Len()}, err
	}
	risk, parts, err := set.Attribute(ctx, s.Tail, x)
	return &attributed{risk, parts, set.Len()}, err
}

// weightedTail estimates by importance sampling. It returns nil if the plain scenarios of o would serve better.
func (s *Simulator) weightedTail(ctx context.Context, x []float64, o mc.Options) (*attributed, error) {
	fitted, err := s.Fit(ctx, x, o)
	if err != nil {
		return nil, err
	}
	set := s.Model.Scenarios(fitted)
	tail, err := s.attribute(ctx, x, set)
	if err != nil || !s.beatsPlain(tail.Risk, s.Samples) {
		return nil, err
	}
	if overlooked, err := set.Overlooked(ctx, s.Tail, x, tail.Risk, o.Stream); overlooked || err != nil {
		return nil, err
	}
	return tail, nil
}

// thinTail warns of a tail with too few scenarios, and says how many would do.
func thinTail(sampling string, samples int, inTail, tail float64) []string {
	const slack = 1 - 1e-6 // 1 - confidence is not exact
	enough := map[string]float64{plain: EnoughPlainTail, importance: enoughWeightedTail, fromHistory: enoughHistoryTail}[sampling]
	if inTail >= enough*slack {
		return nil
	}
	warning := fmt.Sprintf("too few tail scenarios: %.3g of %d", inTail, samples)
	if sampling == importance {
		warning += ", counting by their weights"
	}
	if float64(samples)*tail < slack && sampling != importance {
		warning += ", so CVaR is simply the worst loss"
	}
	needed := math.Ceil(float64(samples) * enough / inTail * slack)
	switch sampling {
	case fromHistory:
		return []string{fmt.Sprintf("%s; a tail of %v needs %.0f scenarios, or a lower confidence", warning, enough, needed)}
	case importance: // an estimate, so given roundly
		step := math.Pow10(int(math.Log10(needed)))
		needed = math.Ceil(needed/step) * step
	default:
		step := math.Pow10(int(math.Log10(needed)) - 2)
		needed = math.Ceil(needed/step) * step
	}
	return []string{fmt.Sprintf("%s; at least %.0f samples are needed for a reliable figure and error bar", warning, needed)}
}

// detail draws up a result's histogram and payoff shapes.
func (s *Simulator) detail(ctx context.Context, r *spec.Result) (*spec.Detail, error) {
	const samples, mostShapes, shapePoints = 1 << 18, 12, 121
	x := r.Weights.Values()
	outcomes, mass, err := s.Model.Scenarios(s.Draws(detailStream, samples)).Outcomes(ctx, x)
	if err != nil {
		return nil, s.Explain(err)
	}
	for i := 0; i < len(outcomes) && r.Cost != nil; i++ {
		outcomes[i] -= *r.Cost
	}
	d := histogram(outcomes, mass, -r.CVaR)
	order := make([]int, len(x))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(math.Abs(x[b]), math.Abs(x[a])) })
	for _, i := range order[:min(len(order), mostShapes)] {
		if x[i] != 0 {
			prices, values := s.Model.Shape(i, shapePoints)
			d.Shapes = append(d.Shapes, spec.Shape{Name: s.Names[i], Prices: prices, Payoffs: values})
		}
	}
	d.Profiles, err = s.Profiles(ctx, x)
	return d, err
}

// histogram bins all but the far ends of the outcomes, and reaches down at least to mark.
func histogram(outcomes, mass []float64, mark float64) *spec.Detail {
	const mostBins, fewestBins, leftOut = 80, 10, 0.002
	sorted := slices.Sorted(slices.Values(outcomes))
	skipped := int(leftOut * float64(len(sorted)))
	low, high := min(sorted[skipped], mark), max(sorted[len(sorted)-1-skipped], mark)
	margin := cmp.Or(high-low, math.Abs(low), 1) / 50
	bins := min(max(int(1.5*math.Sqrt(float64(len(sorted)))), fewestBins), mostBins)
	low, width := low-margin, (high-low+2*margin)/float64(bins)
	d := &spec.Detail{Mass: make([]float64, bins)}
	for i := range bins + 1 {
		d.Edges = append(d.Edges, low+float64(i)*width)
	}
	for s, v := range outcomes {
		if bin := (v - low) / width; bin >= 0 && bin < float64(bins) {
			d.Mass[int(bin)] += mass[s]
		}
	}
	return d
}
