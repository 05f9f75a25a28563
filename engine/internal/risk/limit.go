package risk

import "fmt"

// Rule identifies a limit to its user.
type Rule struct {
	Key  string // of the problem file, where it was set
	Name string // what messages call it
	// Written is nil unless the limit is an entry of subject_to. Its Name is then its text.
	Written *Inequality
}

// At describes the rule with its limit.
func (r Rule) At(limit float64) string {
	if r.Written != nil {
		return r.Name
	}
	return fmt.Sprintf("%s (%v)", r.Name, limit)
}

// Floor is the least that the expected return may be.
type Floor struct {
	Rule Rule
	Min  float64
}

// Cap is the most that a sum of measures may be.
type Cap struct {
	Rule Rule
	Of   Sum
	Max  float64
	// Headline marks the cap on the goal's own Risk. It is the one cap that a search can honour.
	Headline bool
	// KeptOnFrontier marks a cap that holds along a frontier, even of the risk that it caps.
	KeptOnFrontier bool
}

// IsOnCVaR reports whether the cap is on one CVaR and nothing more.
func (c Cap) IsOnCVaR() bool {
	_, ok := c.Of.AsCVaR()
	return ok
}

// StressLimit is the most that may be lost in a stress scenario.
type StressLimit struct {
	Rule     Rule
	Scenario int // its place in the problem's list
	MaxLoss  float64
}
