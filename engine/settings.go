package engine

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/cvarbo/cvarbo/internal/text"
)

const (
	defaultConfidence = 0.95
	defaultSeed       = 1
	defaultInitial    = 10
	defaultIterations = 110
	defaultBand       = 1.1
	defaultSamples    = 1_000_000
)

// settings are a problem's plain values, checked and with their defaults.
type settings struct {
	confidence, tail           float64
	floor, cap                 *float64
	method, sampling           string
	seed                       uint64
	initial, iterations, batch int
	band                       float64
	samples                    int
}

func valueOr[T int | uint64 | float64](v *T, fallback T) T {
	if v == nil {
		return fallback
	}
	return *v
}

// modest reports whether v is a finite number of a size that the simulation can carry.
func modest(v float64) bool { return math.Abs(v) <= maxMagnitude }

func immodest(v float64) string {
	return fmt.Sprintf("%g is not a finite number within ±%g", v, float64(maxMagnitude))
}

// show prints a figure for a message.
func show(v float64) string { return strconv.FormatFloat(v+0, 'g', 6, 64) }

// notOneOf explains that value is not among the choices.
func notOneOf(value string, choices []string) string {
	return fmt.Sprintf("%q is not one of %s%s", text.Clip(value, 40), strings.Join(choices, ", "), text.Suggest(value, choices))
}

func newSettings(p *Problem) (settings, error) {
	s := settings{
		confidence: cmp.Or(p.Confidence, defaultConfidence), floor: p.MinReturn, cap: p.MaxCVaR,
		method: cmp.Or(p.Search.Method, auto), sampling: cmp.Or(p.Search.Sampling, auto),
		seed: valueOr(p.Search.Seed, defaultSeed), initial: cmp.Or(p.Search.Initial, defaultInitial),
		iterations: valueOr(p.Search.Iterations, defaultIterations), batch: p.Search.Batch,
		band: cmp.Or(p.Search.Band, defaultBand), samples: cmp.Or(p.Search.Samples, defaultSamples),
	}
	s.tail = 1 - s.confidence
	samplings := []string{auto, plain, importance}
	switch c := s.confidence; {
	case c > 0 && c < 0.5:
		return s, p.bad("confidence", fmt.Sprintf("%v would average the worst %.6g%% of outcomes; did you mean %.12g?", c, 100*s.tail, s.tail))
	case c >= 50 && c < 100:
		return s, p.bad("confidence", fmt.Sprintf("%v is not a probability; did you mean %.12g?", c, c/100))
	case !(c >= 0.5 && c <= 1-leastTail):
		return s, p.bad("confidence", fmt.Sprintf("%v is not between 0.5 and %v", c, 1-leastTail))
	case s.floor != nil && s.cap != nil:
		return s, p.bad("max_cvar", "set either min_return or max_cvar, not both")
	case s.floor != nil && !modest(*s.floor):
		return s, p.bad("min_return", immodest(*s.floor))
	case s.cap != nil && !modest(*s.cap):
		return s, p.bad("max_cvar", immodest(*s.cap))
	case !slices.Contains(Methods(), s.method):
		return s, p.bad("search.method", notOneOf(s.method, Methods()))
	case !slices.Contains(samplings, s.sampling):
		return s, p.bad("search.sampling", notOneOf(s.sampling, samplings))
	case !(s.band > 1 && modest(s.band)):
		return s, p.bad("search.band", fmt.Sprintf("%v is not above 1; the band's top is this multiple of min_return, such as 1.1", s.band))
	}
	for _, count := range []struct {
		key                string
		value, least, most int
	}{
		{"search.initial", s.initial, 1, maxEvaluations},
		{"search.iterations", s.iterations, 0, maxEvaluations - s.initial},
		{"search.batch", cmp.Or(s.batch, 1), 1, maxWorkers},
		{"search.samples", s.samples, 1, maxSamples},
	} {
		if count.value < count.least || count.value > count.most {
			return s, p.bad(count.key, fmt.Sprintf("%d is outside the limits of %d to %d", count.value, count.least, count.most))
		}
	}
	return s, nil
}
