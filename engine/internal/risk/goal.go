package risk

import "slices"

// Objective is what a goal optimises.
type Objective int

// The objectives.
const (
	MinRisk   Objective = iota
	MaxReturn           // the expected return
	MaxRatio            // of the expected return over RiskFree to the risk
)

// Goal is an objective, and limits on the portfolio's figures. Its methods return copies, and never change it.
type Goal struct {
	Objective Objective
	Risk      Sum
	RiskFree  float64

	Floor    *Floor // nil if there is none
	Caps     []Cap
	Stresses []StressLimit
}

// MinReturn returns the floor's value, or nil.
func (g Goal) MinReturn() *float64 {
	if g.Floor == nil {
		return nil
	}
	return new(g.Floor.Min)
}

// HeadlineCap returns the cap on the reported CVaR, or nil.
func (g Goal) HeadlineCap() *Cap {
	for _, c := range g.Caps {
		if c.Headline {
			return &c
		}
	}
	return nil
}

// MaxCVaR returns the headline cap's value, or nil.
func (g Goal) MaxCVaR() *float64 {
	if c := g.HeadlineCap(); c != nil {
		return &c.Max
	}
	return nil
}

// Rules lists the limits: the floor, the caps, and then those on stress scenarios.
func (g Goal) Rules() []Rule {
	var rules []Rule
	if g.Floor != nil {
		rules = append(rules, g.Floor.Rule)
	}
	for _, c := range g.Caps {
		rules = append(rules, c.Rule)
	}
	for _, s := range g.Stresses {
		rules = append(rules, s.Rule)
	}
	return rules
}

// Without returns the goal less one of its limits.
func (g Goal) Without(rule Rule) Goal {
	if g.Floor != nil && g.Floor.Rule == rule {
		g.Floor = nil
	}
	g.Caps = slices.DeleteFunc(slices.Clone(g.Caps), func(c Cap) bool { return c.Rule == rule })
	g.Stresses = slices.DeleteFunc(slices.Clone(g.Stresses), func(s StressLimit) bool { return s.Rule == rule })
	return g
}

// Further returns the goal less its floor and its headline cap.
func (g Goal) Further() Goal {
	g.Floor = nil
	if c := g.HeadlineCap(); c != nil {
		return g.Without(c.Rule)
	}
	return g
}

// Unlimited returns the goal with no limits.
func (g Goal) Unlimited() Goal {
	g.Floor = nil
	g.Caps = nil
	g.Stresses = nil
	return g
}

// Seeking returns the goal with another objective.
func (g Goal) Seeking(objective Objective) Goal {
	g.Objective = objective
	return g
}

// NeedsReturn reports whether the expected return has a part in the objective or a limit.
func (g Goal) NeedsReturn() bool { return g.Objective != MinRisk || g.Floor != nil }

// Confidences lists those of the CVaRs in the objective and the caps, each once.
func (g Goal) Confidences() []float64 {
	terms := slices.Clone(g.Risk)
	for _, c := range g.Caps {
		terms = append(terms, c.Of...)
	}
	var confidences []float64
	for _, term := range terms {
		cvar, ok := term.Measure.(CVaR)
		if ok && !slices.Contains(confidences, cvar.Confidence) {
			confidences = append(confidences, cvar.Confidence)
		}
	}
	return confidences
}
