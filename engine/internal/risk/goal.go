package risk

import "slices"

// Objective is what a goal optimises.
type Objective int

// The objectives.
const (
	MinRisk   Objective = iota
	MaxReturn           // the expected return
	MaxRatio            // of the expected return over the Hurdle to the risk
)

// Goal is an objective, and limits on the portfolio's figures. Its methods return copies, and never change it.
type Goal struct {
	Objective Objective
	Risk      Sum
	Hurdle    float64 // comes off the return in a ratio
	RiskFree  float64
	Budget    *Budget // if set, the objective is MinRisk, and each asset is to bear a share of the Risk

	// These are set if the problem has any of the keys that hold expressions in measures.
	Written  *Written
	Reported []Expression

	Floor    *Floor // nil if there is none
	Caps     []Cap
	Stresses []StressLimit
}

// Budget is the share of a risk that each asset is to bear. The shares sum to 1.
type Budget struct{ Shares []float64 }

// MinReturn returns the floor's value, or nil.
func (g Goal) MinReturn() *float64 {
	if g.Floor == nil {
		return nil
	}
	return new(g.Floor.Min)
}

// HeadlineCap returns the cap on the goal's own Risk, or nil.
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

// Seeking returns the goal with another objective, and so with no risk budget.
func (g Goal) Seeking(objective Objective) Goal {
	g.Budget = nil
	g.Objective = objective
	return g
}

// NeedsReturn reports whether the expected return has a part in the objective or a limit.
func (g Goal) NeedsReturn() bool {
	hasMean := slices.ContainsFunc(g.Terms(), func(t Term) bool { return t.Measure == Mean{} })
	return g.Objective != MinRisk || g.Floor != nil || hasMean
}

// Confidences lists those of the tails that the objective and the caps read, each once.
func (g Goal) Confidences() []float64 {
	var confidences []float64
	for _, term := range g.Terms() {
		confidence := term.Measure.Traits().Confidence
		if confidence > 0 && !slices.Contains(confidences, confidence) {
			confidences = append(confidences, confidence)
		}
	}
	return confidences
}
