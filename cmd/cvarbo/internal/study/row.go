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

	Published *Figures     `json:"published,omitempty"`
	Optimum   *float64     `json:"optimum,omitempty"`
	Trials    []Trial      `json:"runs"`
	Curve     []CurvePoint `json:"-"`
}

// Spread summarises some numbers. With none, all its fields are 0.
type Spread struct {
	Mean   float64 `json:"mean"`
	SD     float64 `json:"sd"`
	Median float64 `json:"median"`
	Min    float64 `json:"min"`
	Max    float64 `json:"max"`
}

// CurvePoint is the best objective that the searches had been told after some number of CVaR evaluations.
type CurvePoint struct {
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

// summarise fills in all that follows from the row's trials.
func (r *Row) summarise() {
	var cvars, returns, cvarCounts, returnCounts, seconds []float64
	for _, t := range r.Trials {
		if t.Feasible {
			cvars = append(cvars, t.CVaR)
			returns = append(returns, t.Return)
		}
		cvarCounts = append(cvarCounts, float64(t.Evaluations.CVaR))
		returnCounts = append(returnCounts, float64(t.Evaluations.Return))
		seconds = append(seconds, t.Seconds)
	}
	r.Feasible = len(cvars)
	r.CVaR = spreadOf(cvars)
	r.Return = spreadOf(returns)
	r.CVaREvaluations = spreadOf(cvarCounts)
	r.ReturnEvaluations = spreadOf(returnCounts)
	r.Seconds = spreadOf(seconds)
	r.Curve = convergence(r.Trials, int(r.CVaREvaluations.Max))
}

// convergence summarises the trials' best values after each CVaR evaluation.
// A trial that stopped early keeps its last value to the end.
func convergence(trials []Trial, evaluations int) []CurvePoint {
	bests := make([][]float64, evaluations)
	for _, t := range trials {
		soFar := t.bestSoFar()
		if soFar == nil {
			continue
		}
		for i := range bests {
			if best := soFar[min(i, len(soFar)-1)]; best != nil {
				bests[i] = append(bests[i], *best)
			}
		}
	}
	var curve []CurvePoint
	for i, values := range bests {
		if values != nil {
			curve = append(curve, CurvePoint{Evaluations: i + 1, Runs: len(values), Best: spreadOf(values)})
		}
	}
	return curve
}

// bestSoFar returns the best value after each CVaR evaluation, which is nil until a point is feasible.
func (t Trial) bestSoFar() []*float64 {
	var bests []*float64
	for _, step := range t.Trace {
		if step.CVaR != nil {
			bests = append(bests, step.Best)
		}
	}
	return bests
}
