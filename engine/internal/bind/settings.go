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
	// deepTail is where sampling auto turns to importance sampling. In a shallower
	// tail a search gains more from one fixed set, on which CVaR has no noise.
	deepTail = 0.0101
)

// Auto is the default method and kind of sampling.
const Auto = "auto"

// Settings are a problem's plain values, checked and with their defaults.
type Settings struct {
	Confidence, Tail             float64
	Sampling                     string
	Seed                         uint64
	Initial, Iterations, Samples int
	Band, Gap                    float64
}

func valueOr[T int | uint64 | float64](v *T, fallback T) T {
	if v == nil {
		return fallback
	}
	return *v
}

func newSettings(p fault.Source) (Settings, error) {
	s := Settings{
		Confidence: cmp.Or(p.Confidence, defaultConfidence), Sampling: cmp.Or(p.Search.Sampling, Auto),
		Seed: valueOr(p.Search.Seed, defaultSeed), Initial: cmp.Or(p.Search.Initial, defaultInitial),
		Iterations: valueOr(p.Search.Iterations, defaultIterations),
		Band:       cmp.Or(p.Search.Band, defaultBand), Samples: cmp.Or(p.Search.Samples, defaultSamples), Gap: valueOr(p.Search.Gap, defaultGap),
	}
	s.Tail = 1 - s.Confidence
	if err := cmp.Or(checkConfidence(p, "confidence", s.Confidence), checkChoices(p, "", reflect.TypeFor[spec.Problem]())); err != nil {
		return s, err
	} else if !(s.Band > 1 && inRange(s.Band)) {
		return s, p.Bad("search.band", fmt.Sprintf("%v is not above 1; the band's top is this multiple of min_return, such as 1.1", s.Band))
	} else if !(s.Gap >= 0 && s.Gap < 1) {
		return s, p.Bad("search.gap", fmt.Sprintf("%v is not a share from 0 to below 1, such as 1e-4", s.Gap))
	} else if seconds := p.Search.TimeLimit; !(seconds >= 0 && seconds <= maxSeconds) {
		return s, p.Bad("search.time_limit", fmt.Sprintf("%v is not a number of seconds above 0 and up to %g", seconds, float64(maxSeconds)))
	}
	for _, count := range []struct {
		key                string
		value, least, most int
	}{
		{"search.initial", s.Initial, 1, maxEvaluations},
		{"search.iterations", s.Iterations, 0, maxEvaluations - s.Initial},
		{"search.batch", cmp.Or(p.Search.Batch, 1), 1, maxWorkers},
		{"search.samples", s.Samples, 1, maxSamples},
	} {
		if count.value < count.least || count.value > count.most {
			return s, p.Bad(count.key, fmt.Sprintf("%d is outside the limits of %d to %d", count.value, count.least, count.most))
		}
	}
	return s, nil
}

func checkConfidence(p fault.Source, key string, c float64) error {
	switch {
	case c > 0 && c < 0.5:
		return p.Bad(key, fmt.Sprintf("%v would average the worst %.6g%% of outcomes; did you mean %.12g?", c, 100*(1-c), 1-c))
	case c >= 50 && c < 100:
		return p.Bad(key, fmt.Sprintf("%v is not a probability; did you mean %.12g?", c, c/100))
	case !(c >= 0.5 && c <= 1-leastTail):
		return p.Bad(key, fmt.Sprintf("%v is not between 0.5 and %v", c, 1-leastTail))
	}
	return nil
}

// checkChoices holds each key of a section to its oneof tag.
func checkChoices(p fault.Source, prefix string, section reflect.Type) error {
	for _, k := range keys.Of(section) {
		if key := prefix + k.Name; len(k.OneOf) > 0 && p.Spell(key) != "" && !slices.Contains(k.OneOf, p.Spell(key)) {
			return p.Bad(key, text.NotOneOf(p.Spell(key), k.OneOf))
		} else if err := checkChoices(p, key+".", k.Type); err != nil {
			return err
		}
	}
	return nil
}
