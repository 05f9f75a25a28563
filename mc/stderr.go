package mc

import "math"

// This file turns a tally into a CVaR and its standard error, in a few passes over the outcomes that the tally kept.
//
// With v the threshold and e = w·max(v - outcome, 0), CVaR is -v + mean(e)/tail (Rockafellar and Uryasev, 2002).
// Its derivative in v is zero there, so its variance is that of mean(e)/tail. Under a proposal
// the slots are strata, each with its own mean.

// Where payoffs jump, that formula understates the error. These widen it until 95% bars cover.
const (
	// thresholdSigmas is how many standard deviations of the tail's count the true threshold may be off by.
	thresholdSigmas = 2
	// unseenJumps is how many more typical losses the sample may have missed.
	unseenJumps = 3
	// skewAllowance multiplies the variance under a proposal, whose rare heavy weights skew the errors.
	skewAllowance = 1.3
)

// sample describes the scenarios that a tally was gathered from.
type sample struct {
	size       int
	stratified bool    // they come from a proposal
	tilted     bool    // they are weighted by views
	jump       float64 // a rough size of the outcome's largest jump, or 0 if it has none
}

// risk finishes the estimate. It reports false if the bracket missed the threshold.
func (t *tally) risk(from sample, tail float64) (Risk, bool) {
	weight := float64(from.size) * tail
	threshold, ok := t.quantile(weight * (1 + tailSlack))
	if !ok && (finite(t.low) || finite(t.high)) {
		return Risk{}, false
	}
	bySlot, all := t.upTo(threshold)
	r := Risk{VaR: 0 - threshold, CVaR: all.wg/weight - threshold, TailScenarios: weight, Gain: 1}
	scatter := from.scatter(bySlot, all)
	if from.stratified && scatter > 0 {
		r.Gain = (all.wgg - all.wg*all.wg/float64(from.size)) / scatter
	}
	if from.jump > 0 {
		scatter = t.allowForJumps(scatter, from, weight, threshold, all)
	}
	r.StdErr = math.Sqrt(max(scatter, 0)) / weight
	if from.stratified || from.tilted {
		r.TailScenarios = all.w * all.w / all.ww
	}
	// Where most of the tail is tied at its threshold, the estimate rests on the few outcomes beyond, if there are any.
	_, beyond := t.upTo(math.Nextafter(threshold, math.Inf(-1)))
	mostlyTied := beyond.w > 0 && beyond.w < weight/2
	if mostlyTied && all.wg > tieShare*math.Abs(threshold)*beyond.w {
		r.TailScenarios = min(r.TailScenarios, all.wg*all.wg/all.wwgg)
	}
	return r, true
}

// allowForJumps widens the scatter of a tail of some weight. tail has its sums, up to threshold.
func (t *tally) allowForJumps(scatter float64, from sample, weight, threshold float64, tail sums) float64 {
	// The true threshold may lie a jump higher, where the excesses are larger.
	countError := math.Sqrt(tail.ww * min(1, weight/tail.w))
	higher, _ := t.quantile(weight + thresholdSigmas*countError) // or the bracket's top, if that is lower
	bySlot, wider := t.upTo(higher)
	// The root of a small count understates its error.
	typical := max(from.jump, math.Abs(threshold)) * wider.ww / wider.w
	if wider.wg > tieShare*math.Abs(threshold)*wider.w {
		typical = wider.wwgg / wider.wg
	}
	scatter = max(scatter, from.scatter(bySlot, wider)) + unseenJumps*typical*typical
	if from.stratified {
		scatter *= skewAllowance
	}
	return scatter
}

// scatter returns the sum of the squared deviations of the weighted excesses from their mean, or from their stratum's.
func (from sample) scatter(bySlot [slots]sums, all sums) float64 {
	if !from.stratified {
		return all.wwgg - all.wg*all.wg/float64(from.size)
	}
	scatter := all.wwgg
	for _, s := range bySlot {
		scatter -= s.wg * s.wg / float64(from.size/slots)
	}
	return scatter
}
