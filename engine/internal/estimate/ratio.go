package estimate

import (
	"math"

	"github.com/cvarbo/cvarbo/engine/internal/bind"
	"github.com/cvarbo/cvarbo/engine/internal/risk"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/internal/warning"
)

// A figure under these shares of the size of a portfolio's positions is what rounding leaves when they cancel: a solver's
// on listed scenarios, and float32's on simulated ones.
const (
	listedResolution    = 1e-9
	simulatedResolution = 1e-6
)

// resolution returns the least figure of weights x that can be told from 0.
func (e *Estimator) resolution(x []float64, r *spec.Result) float64 {
	p := e.problem
	size := math.Abs(r.ExpectedReturn)
	for asset := range p.Book.Payoffs {
		moments := p.Model.Moments(asset)
		size += math.Abs(x[asset]) * (math.Abs(moments.Mean) + moments.SD)
	}
	if p.Pricing == bind.Simulated {
		return simulatedResolution * size
	}
	return listedResolution * size
}

// ratio returns that of the return over risk_free to the CVaR, if the problem asks for it. A CVaR that cannot be told from 0,
// by rounding or by its error bar, gives none, and a warning.
func (e *Estimator) ratio(x []float64, report *Report) *float64 {
	p, r := e.problem, report.Result
	asked := p.Source.Objective == bind.ObjectiveName(risk.MaxRatio) || p.Source.RiskFree != nil
	if !asked {
		return nil
	}
	noise := max(e.resolution(x, r), noiseSigmas*r.CVaRStdErr)
	if math.Abs(r.CVaR) <= noise {
		report.Warnings.Add(warning.Sampling, "there is no ratio of return to CVaR, as the CVaR cannot be told from 0")
	}
	if r.CVaR <= noise {
		return nil
	}
	ratio := (r.ExpectedReturn - p.Goal.RiskFree) / r.CVaR
	if math.IsInf(ratio, 0) {
		return nil
	}
	return &ratio
}
