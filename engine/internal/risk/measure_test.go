package risk

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/cvarbo/cvarbo/engine/internal/vector"
)

func everyMeasure(confidence float64) []Measure {
	var all []Measure
	for _, e := range catalogue {
		if e.at == nil {
			all = append(all, e.plain)
		} else {
			all = append(all, e.at(confidence))
		}
	}
	return all
}

func expectation(s Sample, f func(outcome float64) float64) (mean float64) {
	for i, outcome := range s.Outcomes {
		if s.Mass[i] > 0 {
			mean += s.Mass[i] * f(outcome)
		}
	}
	return mean
}

// byThresholds tries each loss as the threshold of Rockafellar and Uryasev's function. The best is the VaR.
func byThresholds(s Sample, tail float64) (cvar, threshold float64) {
	cvar = math.Inf(1)
	for i, at := range s.Outcomes {
		value := -at + expectation(s, func(y float64) float64 { return max(at-y, 0) })/tail
		if value < cvar && s.Mass[i] > 0 {
			cvar, threshold = value, -at
		}
	}
	return cvar, threshold
}

// fromEveryPeak compares each running sum with all before it.
func fromEveryPeak(s Sample) Sample {
	depths := make([]float64, len(s.Outcomes))
	for end := range depths {
		for start := range end + 1 {
			depths[end] = min(depths[end], vector.Sum(s.Outcomes[start:end+1]))
		}
	}
	return Sample{Outcomes: depths, Mass: s.Mass}
}

func entropicBySearch(s Sample, tail, worst float64) float64 {
	at := func(z float64) float64 {
		return worst + z*math.Log(expectation(s, func(y float64) float64 { return math.Exp((-y - worst) / z) })/tail)
	}
	low, high := 1e-14, 100.0
	for range 200 {
		if third := (high - low) / 3; at(low+third) < at(high-third) {
			high -= third
		} else {
			low += third
		}
	}
	return at(low)
}

func byDefinition(m Measure, s Sample) float64 {
	mean := vector.Dot(s.Outcomes, s.Mass)
	unbiased := 1 / (1 - vector.Dot(s.Mass, s.Mass))
	worst, _ := byThresholds(s, 1e-14)
	var value float64
	switch m := m.(type) {
	case Mean:
		value = mean
	case Variance:
		value = unbiased * expectation(s, func(y float64) float64 { return (y - mean) * (y - mean) })
	case Volatility:
		value = math.Sqrt(byDefinition(Variance{}, s))
	case Semideviation:
		value = math.Sqrt(unbiased * expectation(s, func(y float64) float64 { return min(y-mean, 0) * (y - mean) }))
	case MAD:
		value = expectation(s, func(y float64) float64 { return math.Abs(y - mean) })
	case Worst:
		value = worst
	case CVaR:
		value, _ = byThresholds(s, 1-m.Confidence)
	case VaR:
		_, value = byThresholds(s, 1-m.Confidence)
	case EVaR:
		value = entropicBySearch(s, 1-m.Confidence, worst)
	case CDaR:
		value, _ = byThresholds(fromEveryPeak(s), 1-m.Confidence)
	case MaxDrawdown:
		value = -slices.Min(fromEveryPeak(s).Outcomes)
	case AverageDrawdown:
		value = -vector.Dot(fromEveryPeak(s).Outcomes, s.Mass)
	default:
		panic("no definition of " + m.String())
	}
	return value
}

func unevenSample(rng *rand.Rand) Sample {
	var s Sample
	for range 3 + rng.IntN(40) {
		s.Outcomes = append(s.Outcomes, 0.2+rng.NormFloat64())
		s.Mass = append(s.Mass, 0.1+rng.Float64())
	}
	s.Mass[rng.IntN(len(s.Mass))] = 0
	vector.Normalise(s.Mass)
	return s
}

func TestMeasuresMeetTheirDefinitions(t *testing.T) {
	for seed := range uint64(100) {
		rng := rand.New(rand.NewPCG(seed, 1))
		s := unevenSample(rng)
		for _, m := range everyMeasure(0.5 + 0.49*rng.Float64()) {
			got, want := m.Of(s), byDefinition(m, s)
			if !(math.Abs(got-want) < 1e-9) {
				t.Errorf("seed %d: %s is %v, want %v", seed, m, got, want)
			}
			if sum := vector.Dot(m.Slopes(s), s.Outcomes); !(math.Abs(sum-want) < 1e-9) {
				t.Errorf("seed %d: the parts of %s sum to %v, want %v", seed, m, sum, want)
			}
		}
	}
}

func TestSlopesAndCostsMoveAMeasureAsItSays(t *testing.T) {
	const step = 1e-6
	for seed := range uint64(30) {
		rng := rand.New(rand.NewPCG(seed, 2))
		s := unevenSample(rng)
		direction := mapped(s.Outcomes, func(float64) float64 { return step * rng.NormFloat64() })
		moved := Sample{Outcomes: vector.Difference(s.Outcomes, direction), Mass: s.Mass}
		charged := Sample{Outcomes: mapped(s.Outcomes, func(y float64) float64 { return y - 1 }), Mass: s.Mass}
		for _, m := range everyMeasure(0.8) {
			traits, predicted := m.Traits(), vector.Dot(m.Slopes(s), direction)
			if traits.Squared {
				predicted *= 2
			}
			if change := m.Of(s) - m.Of(moved); !(math.Abs(change-predicted) < 1e-3*step) {
				t.Errorf("seed %d: %s moves by %v, and its slopes say %v", seed, m, change, predicted)
			}
			if rise := m.Of(charged) - m.Of(s); !traits.Ordered && !(math.Abs(rise-traits.PerCost) < 1e-9) {
				t.Errorf("seed %d: a cost of 1 moves %s by %v", seed, m, rise)
			}
		}
	}
}

func TestACertainOutcomeGivesNoNaN(t *testing.T) {
	for _, s := range []Sample{{[]float64{0.5}, []float64{1}}, {[]float64{0, 0}, []float64{0.5, 0.5}}} {
		for _, m := range everyMeasure(0.95) {
			want := -m.Traits().PerCost * s.Outcomes[0]
			if m.Of(s) != want || m.StdErr(s) != 0 || vector.Dot(m.Slopes(s), s.Outcomes) != want {
				t.Errorf("%s of %v is %v ± %v, with the slopes %v", m, s, m.Of(s), m.StdErr(s), m.Slopes(s))
			}
		}
	}
}

// skewedSample draws losses that are gamma-distributed. A shifted one draws half of them from a wider law, and weighs them.
func skewedSample(rng *rand.Rand, draws int, shifted bool) Sample {
	const wider = 2
	s := Sample{Outcomes: make([]float64, draws), Mass: vector.Filled(draws, 1/float64(draws))}
	for i := range draws {
		loss := 0.0
		for range 6 {
			loss += rng.ExpFloat64()
		}
		if shifted {
			loss *= float64(1 + rng.IntN(2)*(wider-1))
			s.Mass[i] /= (1 + math.Exp(loss*(1-1.0/wider))/math.Pow(wider, 6)) / 2
		}
		s.Outcomes[i] = -loss
	}
	return s
}

func TestStandardErrorsMatchTheScatterOfRepeatedSamples(t *testing.T) {
	const repeats, draws = 150, 2000
	for _, shifted := range []bool{false, true} {
		rng := rand.New(rand.NewPCG(3, 4))
		var samples []Sample
		for range repeats {
			samples = append(samples, skewedSample(rng, draws, shifted))
		}
		for _, m := range everyMeasure(0.7) {
			if m.Traits().Ordered || shifted && m == (Worst{}) { // which are never read from such samples
				continue
			}
			values := Sample{Mass: vector.Filled(repeats, 1.0/repeats)}
			claimed := 0.0
			for _, s := range samples {
				values.Outcomes = append(values.Outcomes, m.Of(s))
				claimed += m.StdErr(s) / repeats
			}
			if seen := (Volatility{}).Of(values); !(claimed > 0.8*seen && claimed < 1.3*seen) {
				t.Errorf("%s, shifted %v: the standard error is %v, and the scatter %v", m, shifted, claimed, seen)
			}
		}
	}
}
