package engine

import "context"

// Summary is what Check learns about a problem.
type Summary struct {
	Schema       int            `json:"schema"`
	Assets       []AssetSummary `json:"assets"`
	Method       string         `json:"method"`
	MethodReason string         `json:"method_reason,omitempty"`
	Confidence   float64        `json:"confidence"`
	MinReturn    *float64       `json:"min_return,omitempty"`
	MaxCVaR      *float64       `json:"max_cvar,omitempty"`
	Sampling     string         `json:"sampling"` // as in Result
	Samples      int            `json:"samples,omitempty"`
	Linear       bool           `json:"linear"` // the outcome is linear in the weights
	// LowestReturn and HighestReturn are the range that the constraints allow: exact if Linear,
	// otherwise the widest that a search found. With an Evaluator they are nil.
	LowestReturn  *float64 `json:"lowest_return,omitempty"`
	HighestReturn *float64 `json:"highest_return,omitempty"`
	Warnings      []string `json:"warnings"`
}

// AssetSummary describes one asset. With an Evaluator it has only a name and bounds.
type AssetSummary struct {
	Name      string  `json:"name"`
	Payoff    string  `json:"payoff,omitempty"` // as written
	Mean      float64 `json:"mean"`             // of the payoff, or the asset's expected_return
	SD        float64 `json:"sd"`
	MinWeight float64 `json:"min_weight"`
	MaxWeight float64 `json:"max_weight"`
}

// Check validates a problem without solving it, and never calls an Evaluator.
// If the floor is out of reach, the error comes with the summary.
func Check(ctx context.Context, p *Problem, o Options) (*Summary, error) {
	pl, err := newPlan(ctx, p, o)
	if err != nil {
		return nil, classify(err)
	}
	s := &Summary{
		Schema: resultSchema, Method: pl.method, MethodReason: pl.reason, Confidence: pl.confidence, Sampling: fromEvaluator,
		MinReturn: clone(pl.floor), MaxCVaR: clone(pl.cap), Linear: pl.line != nil, Warnings: append([]string{}, pl.notes...),
	}
	for i, a := range pl.assets {
		s.Assets = append(s.Assets, AssetSummary{Name: a.Name, MinWeight: pl.space.Lower[i], MaxWeight: pl.space.Upper[i]})
	}
	if pl.sim == nil {
		return s, nil
	}
	if err := pl.summarise(ctx, s); err != nil {
		return nil, classify(err)
	}
	return s, classify(pl.reachable())
}

// summarise adds what the simulation knows.
func (pl *plan) summarise(ctx context.Context, s *Summary) (err error) {
	model := pl.sim.model
	for i := range s.Assets {
		a := &s.Assets[i]
		a.Payoff, a.Mean, a.SD = pl.payoffs[i].source, model.Moments(i).Mean+0, model.Moments(i).SD
		if pl.problem.ExpectedReturn != "" {
			if a.Mean, err = pl.number(i, "expected_return", pl.problem.ExpectedReturn); err != nil {
				return err
			}
		}
	}
	s.Samples, s.Sampling = model.Scenarios(pl.sim.options(reportStream, pl.samples)).Len(), plain
	if model.Finite() {
		s.Sampling = fromHistory
	}
	if pl.sim.importance {
		s.Sampling = importance
	} else {
		s.Warnings = append(s.Warnings, thinTail(s.Sampling, s.Samples, float64(s.Samples)*pl.tail, pl.tail)...)
	}
	_, lowest, err := pl.extremeReturn(ctx, -1)
	if err != nil {
		return err
	}
	_, highest, err := pl.extremeReturn(ctx, 1)
	s.LowestReturn, s.HighestReturn = &lowest, &highest
	if pl.line == nil && pl.floor != nil && *pl.floor > highest {
		s.Warnings = append(s.Warnings, "min_return is above the highest return found, "+show(highest))
	}
	return err
}
