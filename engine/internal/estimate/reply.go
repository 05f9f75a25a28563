package estimate

import (
	"fmt"
	"math"

	"github.com/cvarbo/cvarbo/engine/internal/bind"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/internal/text"
	"github.com/cvarbo/cvarbo/opt"
)

// Reply is the outcome of one of a search's requests. To package opt the return is Cheap, and the CVaR is Costly.
type Reply struct {
	Request opt.Request
	Value   opt.Value
	Err     error
	// Gradient is that of the value before costs, if an evaluator gave one.
	Gradient []float64
	// Unusable says why a gradient that it gave is left out.
	Unusable string
}

// FreshID is the first ID of the requests that follow a search, at the weights that it chose.
const FreshID = 1_000_000_000

// QuantityOf names what a search's request wants.
func QuantityOf(kind opt.Kind) spec.Quantity {
	if kind == opt.Costly {
		return spec.CVaR
	}
	return spec.Return
}

// Questions translates between a search and an evaluator.
type Questions struct {
	Names      bind.Names
	Confidence float64
}

// QuestionsOf returns a problem's.
func QuestionsOf(p *bind.Problem) Questions {
	return Questions{Names: p.Names, Confidence: p.Settings.Confidence}
}

// Query words a request.
func (q Questions) Query(request opt.Request) spec.Query {
	return spec.Query{ID: request.ID, Want: QuantityOf(request.Kind), Confidence: q.Confidence, Weights: q.Names.Label(request.X)}
}

// Read turns an answer into a reply. A gradient that it cannot use costs only that gradient.
func (q Questions) Read(request opt.Request, a spec.Answer, gradient spec.Weights) Reply {
	r := Reply{Request: request, Value: opt.Value{Mean: a.Value, StdErr: a.StdErr}, Err: CheckAnswer(a)}
	if gradient == nil || r.Err != nil {
		return r
	}
	byName := make(map[string]float64, len(gradient))
	for _, w := range gradient {
		byName[w.Name] = w.Value
	}
	slopes := make([]float64, len(q.Names))
	for i, name := range q.Names {
		slope, ok := byName[name]
		if !ok || !isUsable(slope) {
			r.Unusable = "it has no number for " + text.Quoted(name)
			return r
		}
		slopes[i] = slope
	}
	r.Gradient = slopes
	return r
}

func isUsable(v float64) bool {
	const largest = 1e30 // beyond it are only sentinels, such as 1e300 for "no price"
	return math.Abs(v) <= largest
}

// CheckAnswer refuses numbers that no pricer could mean.
func CheckAnswer(a spec.Answer) error {
	if !isUsable(a.Value) || !isUsable(a.StdErr) || a.StdErr < 0 {
		return fmt.Errorf("the value %v with standard error %v is not a usable answer", a.Value, a.StdErr)
	}
	return nil
}
