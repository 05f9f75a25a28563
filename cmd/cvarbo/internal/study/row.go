package study

import (
	"math"
	"slices"
)

// Row is one method on one problem.
type Row struct {
	Problem  string `json:"problem"`
	Method   string `json:"method"`
	Toy      bool   `json:"-"`
	Feasible int    `json:"feasible"` // trials that found a portfolio; CVaR and Return describe those

	CVaR              Spread `json:"cvar"`
	Return            Spread `json:"expected_return"`
	CVaREvaluations   Spread `json:"cvar_evaluations"`
	ReturnEvaluations Spread `json:"return_evaluations"`
	Seconds           Spread `json:"seconds"`

	Published *Figures `json:"published,omitempty"`
	Optimum   *float64 `json:"optimum,omitempty"`
	Trials    []Trial  `json:"runs"`
	Curve     []Level  `json:"-"`
}

// Spread summarises some numbers. With none, all its fields are 0.
type Spread struct {
	Mean   float64 `json:"mean"`
	SD     float64 `json:"sd"`
	Median float64 `json:"median"`
	Min    float64 `json:"min"`
	Max    float64 `json:"max"`
}

// Level is the best objective that the searches had been told after some number of CVaR evaluations.
type Level struct {
	Evaluations int
	Runs        int // those that had a feasible point by then
	Best        Spread
}

func spreadOf(values []float64) Spread {
	n := len(values)
	if n == 0 {
		return Spread{}
	}
	slices.Sort(values)
	s := Spread{Median: (values[(n-1)/2] + values[n/2]) / 2, Min: values[0], Max: values[n-1]}
	for _, v := range values {
		s.Mean += v
	}
	s.Mean /= float64(n)
	for _, v := range values {
		s.SD += (v - s.Mean) * (v - s.Mean)
	}
	s.SD = math.Sqrt(s.SD / float64(max(n-1, 1)))
	return s
}

func (r *Row) summarise() {
	var cvars, returns, costly, cheap, seconds []float64
	for _, t := range r.Trials {
		if t.Feasible {
			cvars, returns = append(cvars, t.CVaR), append(returns, t.Return)
		}
		costly, cheap = append(costly, float64(t.Evaluations.CVaR)), append(cheap, float64(t.Evaluations.Return))
		seconds = append(seconds, t.Seconds)
	}
	r.Feasible, r.CVaR, r.Return = len(cvars), spreadOf(cvars), spreadOf(returns)
	r.CVaREvaluations, r.ReturnEvaluations, r.Seconds = spreadOf(costly), spreadOf(cheap), spreadOf(seconds)

	// A run that stopped early keeps its last value to the end.
	bests := make([][]float64, int(r.CVaREvaluations.Max))
	for _, t := range r.Trials {
		var curve []*float64
		for _, step := range t.Trace {
			if step.CVaR != nil {
				curve = append(curve, step.Best)
			}
		}
		for i := 0; i < len(bests) && curve != nil; i++ {
			if best := curve[min(i, len(curve)-1)]; best != nil {
				bests[i] = append(bests[i], *best)
			}
		}
	}
	for i, values := range bests {
		if values != nil {
			r.Curve = append(r.Curve, Level{i + 1, len(values), spreadOf(values)})
		}
	}
}
