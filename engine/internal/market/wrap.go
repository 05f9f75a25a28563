package market

import (
	"fmt"
	"math"

	"github.com/cvarbo/cvarbo/engine/internal/vector"
	"github.com/cvarbo/cvarbo/mc"
)

// wrapped is a source that was made from another.
type wrapped struct {
	inner  Source
	market mc.Market
	phrase string // what it adds, or ""
}

func (w wrapped) Market() mc.Market { return w.market }

func (w wrapped) Describe() []string {
	if w.phrase == "" {
		return w.inner.Describe()
	}
	return append(w.inner.Describe(), w.phrase)
}

// WithProbabilities returns a source's listed scenarios under other probabilities.
func WithProbabilities(listed Source, probability []float64) Source {
	m := listed.Market()
	m.Probability = probability
	return wrapped{inner: listed, market: m}
}

// WithHalfLife makes each of a source's listed scenarios half as likely as the one so many periods later. A half-life of 0 is none.
func WithHalfLife(listed Source, halfLife float64) Source {
	if halfLife == 0 {
		return listed
	}
	m := listed.Market()
	scenarios := len(m.Prices(0))
	m.Probability = make([]float64, scenarios)
	for age := range scenarios {
		m.Probability[scenarios-1-age] = math.Exp2(-float64(age) / halfLife)
	}
	vector.Normalise(m.Probability)
	return wrapped{inner: listed, market: m, phrase: fmt.Sprintf("a half-life of %v periods", halfLife)}
}

// WithViews reweights a source's scenarios as little as makes the views hold.
func WithViews(inner Source, views []mc.View) Source {
	if len(views) == 0 {
		return inner
	}
	m := inner.Market()
	m.Views = views
	if len(views) == 1 {
		return wrapped{inner: inner, market: m, phrase: "1 view"}
	}
	return wrapped{inner: inner, market: m, phrase: fmt.Sprintf("%d views", len(views))}
}
