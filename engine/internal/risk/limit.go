package risk

// Rule identifies a limit to its user.
type Rule struct {
	Key  string // of the problem file, where it was set
	Name string // what messages call it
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
	// Headline marks the cap on the CVaR that every result reports. It is the one cap that a search can honour,
	// and the one that a frontier sets aside.
	Headline bool
}

// StressLimit is the most that may be lost in a stress scenario.
type StressLimit struct {
	Rule     Rule
	Scenario int // its place in the problem's list
	MaxLoss  float64
}
