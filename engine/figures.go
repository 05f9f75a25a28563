package engine

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/mc"
	"github.com/cvarbo/cvarbo/opt"
)

// figures estimates x afresh, whatever a search was told.
func (s *simulator) figures(ctx context.Context, x []float64, _ *opt.Point) (*Result, error) {
	o := s.options(reportStream, s.samples)
	set := s.model.Scenarios(o)
	mean, err := set.Return(ctx, x)
	if err != nil {
		return nil, s.explain(err)
	}
	r := &Result{ExpectedReturn: mean.Mean + 0, ReturnStdErr: mean.StdErr, Sampling: plain}
	var risk mc.Risk
	var parts []float64
	if s.importance {
		if o, err = s.fit(ctx, x, o); err != nil {
			return nil, s.explain(err)
		}
		weighted := s.model.Scenarios(o)
		if risk, parts, err = weighted.Attribute(ctx, s.tail, x); err == nil && s.beatsPlain(risk, s.samples) {
			r.Sampling, set = importance, weighted
		} else if err == nil {
			r.Warnings = append(r.Warnings, fmt.Sprintf("importance sampling did no better than plain sampling on this portfolio "+
				"(an effective %.0f tail scenarios), so the figures come from plain sampling", risk.TailScenarios))
		}
	}
	if r.Sampling == plain && err == nil {
		risk, parts, err = set.Attribute(ctx, s.tail, x)
	}
	if err != nil {
		return nil, s.explain(err)
	}
	if s.model.Finite() {
		r.Sampling, r.InSample = fromHistory, true
	}
	r.VaR, r.CVaR, r.CVaRStdErr = risk.VaR, risk.CVaR+0, risk.StdErr
	r.Samples, r.TailScenarios = set.Len(), math.Round(risk.TailScenarios*1e6)/1e6
	for i, a := range s.assets {
		r.Contributions = append(r.Contributions, Contribution{a.Name, mean.Parts[i] + 0, parts[i]})
	}
	r.Warnings = append(r.Warnings, thinTail(r.Sampling, r.Samples, risk.TailScenarios)...)
	return r, nil
}

// thinTail warns of a tail with too few scenarios, and says how many would do.
func thinTail(sampling string, samples int, inTail float64) []string {
	const slack = 1 - 1e-6 // 1 - confidence is not exact
	enough := map[string]float64{plain: enoughPlainTail, importance: enoughWeightedTail, fromHistory: enoughHistoryTail}[sampling]
	if inTail >= enough*slack {
		return nil
	}
	warning := fmt.Sprintf("too few tail scenarios: %.3g of %d", inTail, samples)
	if sampling == importance {
		warning += ", counting by their weights"
	}
	if inTail < slack {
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
func (s *simulator) detail(ctx context.Context, r *Result) (*Detail, error) {
	const samples, mostShapes, shapePoints = 1 << 18, 12, 121
	x := r.Weights.values()
	outcomes, mass, err := s.model.Scenarios(s.options(detailStream, samples)).Outcomes(ctx, x)
	if err != nil {
		return nil, s.explain(err)
	}
	d := histogram(outcomes, mass, -r.CVaR)
	order := make([]int, len(x))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(math.Abs(x[b]), math.Abs(x[a])) })
	for _, i := range order[:min(len(order), mostShapes)] {
		if x[i] != 0 {
			prices, values := s.model.Shape(i, shapePoints)
			d.Shapes = append(d.Shapes, Shape{s.assets[i].Name, prices, values})
		}
	}
	return d, nil
}

// histogram bins all but the far ends of the outcomes, and reaches down at least to mark.
func histogram(outcomes, mass []float64, mark float64) *Detail {
	const mostBins, fewestBins, leftOut = 80, 10, 0.002
	sorted := slices.Sorted(slices.Values(outcomes))
	skipped := int(leftOut * float64(len(sorted)))
	low, high := min(sorted[skipped], mark), max(sorted[len(sorted)-1-skipped], mark)
	margin := cmp.Or(high-low, math.Abs(low), 1) / 50
	bins := min(max(int(1.5*math.Sqrt(float64(len(sorted)))), fewestBins), mostBins)
	low, width := low-margin, (high-low+2*margin)/float64(bins)
	d := &Detail{Mass: make([]float64, bins)}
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
