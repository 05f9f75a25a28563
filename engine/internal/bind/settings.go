package bind

import (
	"cmp"
	"fmt"
	"reflect"
	"slices"

	"github.com/cvarbo/cvarbo/engine/internal/fault"
	"github.com/cvarbo/cvarbo/engine/internal/keys"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/internal/text"
)

const (
	defaultConfidence = 0.95
	defaultSeed       = 1
	defaultInitial    = 10
	defaultIterations = 110
	defaultBand       = 1.1
	defaultSamples    = 1_000_000
	defaultGap        = 1e-4
)

// Auto is the default method.
const Auto = "auto"

// Sampling is a value of search.sampling.
type Sampling string

// The ways to draw scenarios.
const (
	AutoSampling       Sampling = "auto"
	PlainSampling      Sampling = "plain"
	ImportanceSampling Sampling = "importance"
)

// Settings are a problem's plain values, checked and with their defaults.
type Settings struct {
	Confidence float64
	Sampling   Sampling
	Samples    int
	Seed       uint64
	Workers    int

	Initial, Iterations int
	Band, Gap           float64
}

// Tail returns the probability that CVaR averages over.
func (s Settings) Tail() float64 { return 1 - s.Confidence }

func valueOr[T int | uint64 | float64](v *T, fallback T) T {
	if v == nil {
		return fallback
	}
	return *v
}

func newSettings(p fault.Source, workers int) (Settings, error) {
	s := Settings{
		Confidence: cmp.Or(p.Confidence, defaultConfidence),
		Sampling:   cmp.Or(Sampling(p.Search.Sampling), AutoSampling),
		Samples:    cmp.Or(p.Search.Samples, defaultSamples),
		Seed:       valueOr(p.Search.Seed, defaultSeed),
		Workers:    workers,
		Initial:    cmp.Or(p.Search.Initial, defaultInitial),
		Iterations: valueOr(p.Search.Iterations, defaultIterations),
		Band:       cmp.Or(p.Search.Band, defaultBand),
		Gap:        valueOr(p.Search.Gap, defaultGap),
	}
	return s, cmp.Or(
		checkConfidence(p, "confidence", s.Confidence),
		checkChoices(p, "", reflect.TypeFor[spec.Problem]()),
		s.checkSearch(p),
		checkCount(p, "search.initial", s.Initial, 1, maxEvaluations),
		checkCount(p, "search.iterations", s.Iterations, 0, maxEvaluations-s.Initial),
		checkCount(p, "search.batch", cmp.Or(p.Search.Batch, 1), 1, maxWorkers),
		checkCount(p, "search.samples", s.Samples, 1, maxSamples),
	)
}

func (s Settings) checkSearch(p fault.Source) error {
	seconds := p.Search.TimeLimit
	switch {
	case !(s.Band > 1 && inRange(s.Band)):
		return p.Badf("search.band", "%v is not above 1; the band's top is this multiple of min_return, such as 1.1", s.Band)
	case !(s.Gap >= 0 && s.Gap < 1):
		return p.Badf("search.gap", "%v is not a share from 0 to below 1, such as 1e-4", s.Gap)
	case !(seconds >= 0 && seconds <= maxSeconds):
		return p.Badf("search.time_limit", "%v is not a number of seconds above 0 and up to %g", seconds, float64(maxSeconds))
	}
	return nil
}

func checkCount(p fault.Source, key string, value, least, most int) error {
	if value < least || value > most {
		return p.Badf(key, "%d is outside the limits of %d to %d", value, least, most)
	}
	return nil
}

func checkConfidence(p fault.Source, key string, c float64) error {
	if why := whyNotConfidence(c); why != "" {
		return p.Bad(key, why)
	}
	return nil
}

// whyNotConfidence says what is wrong with a confidence, or returns "".
func whyNotConfidence(c float64) string {
	switch {
	case c > 0 && c < 0.5:
		return fmt.Sprintf("%v would average the worst %.6g%% of outcomes; did you mean %.12g?", c, 100*(1-c), 1-c)
	case c >= 50 && c < 100:
		return fmt.Sprintf("%v is not a probability; did you mean %.12g?", c, c/100)
	case !(c >= 0.5 && c <= 1-leastTail):
		return fmt.Sprintf("%v is not between 0.5 and %v", c, 1-leastTail)
	}
	return ""
}

// checkChoices holds each key of a section to its oneof tag.
func checkChoices(p fault.Source, prefix string, section reflect.Type) error {
	for _, k := range keys.Of(section) {
		key := prefix + k.Name
		if len(k.OneOf) > 0 && p.Spell(key) != "" && !slices.Contains(k.OneOf, p.Spell(key)) {
			return p.Bad(key, text.NotOneOf(p.Spell(key), k.OneOf))
		}
		if err := checkChoices(p, key+".", k.Type); err != nil {
			return err
		}
	}
	return nil
}
