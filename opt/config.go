package opt

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/polytope"
)

// Method names a way of choosing points.
type Method string

// The first five methods are those of Millar and Li (2025).
const (
	// CWEI weights expected improvement by the probability of meeting the limit.
	CWEI Method = "cw-ei"
	// ACWEI also weights it by the probability of lying in a band by the limit.
	ACWEI Method = "acw-ei"
	// TwoStageACWEI is ACWEI that asks for Costly only where Cheap is in the band.
	TwoStageACWEI Method = "2s-acw-ei"
	// KBACWEI is ACWEI in batches, chosen by the kriging believer rule.
	KBACWEI Method = "kb-acw-ei"
	// TwoStageKBACWEI is TwoStageACWEI in such batches.
	TwoStageKBACWEI Method = "2s-kb-acw-ei"
	// TrustRegion is the two-stage idea made to converge, and the one to use
	// unless the aim is to reproduce the paper.
	TrustRegion Method = "trust-region"
)

// Methods lists every method, the published ones first.
func Methods() []Method {
	return []Method{CWEI, ACWEI, TwoStageACWEI, KBACWEI, TwoStageKBACWEI, TrustRegion}
}

// Goal says which quantity is optimised and which is limited.
type Goal int

const (
	// MinimizeWithFloor seeks the least Costly with Cheap >= Limit.
	MinimizeWithFloor Goal = iota
	// Minimize seeks the least Costly, and never asks for Cheap.
	Minimize
	// MaximizeWithCap seeks the most Cheap with Costly <= Limit.
	MaximizeWithCap
)

// Config describes a search.
type Config struct {
	// Space holds the points to search. Every proposal meets its bounds exactly
	// and its rows to 1e-9.
	Space polytope.Polytope
	// Method is TrustRegion if empty.
	Method Method
	Seed   uint64

	// Initial is the number of Costly values in the initial design, or 0 for 10.
	Initial int
	// Iterations is the number of Costly values after those, and may be 0. It
	// decides only when to stop: a longer search proposes the same points first.
	Iterations int
	// Batch is how many Costly values to ask for at once. Zero means 10 for
	// KBACWEI and TwoStageKBACWEI and 1 for TrustRegion. The other methods are
	// sequential and ignore it.
	Batch int

	Goal Goal
	// Limit is the floor on Cheap or the cap on Costly. A floor may be -Inf,
	// which unlike Minimize lets TrustRegion use Cheap to explain Costly.
	Limit float64
	// BandTop is the upper end of the published methods' band on Cheap, for
	// MinimizeWithFloor. Unless it is above Limit and not zero, the band is a
	// tenth of a positive Limit wide, or else a tenth of the range of Cheap
	// over the initial design.
	BandTop float64

	// FixedKernel makes the published methods use the paper's length scale of 1
	// and noise variance of 1e-7, where they would fit them.
	FixedKernel bool
	// Starts are tried first in the initial design. One that is outside Space
	// moves to the nearest point inside, and TrustRegion moves one that is
	// under the floor onto it.
	Starts [][]float64
	// Balls narrow Space further, to 1e-9.
	Balls []Ball

	// Deviation says that Costly + Cheap measures the spread of a sum Σ xⱼYⱼ of random variables, as a standard
	// deviation does, or CVaR plus the mean. TrustRegion then tries models of that shape, which need far fewer values.
	Deviation bool
	// Guide, with Deviation, is a rough model of that measure. It returns a value, and fills in the gradient.
	Guide func(x, grad []float64) float64
	// Advise, if set, is called before each batch of TrustRegion, with the points so far and the size of the batch.
	Advise func(ctx context.Context, points []Point, size int) (Advice, error)
}

// Advice steers a search by what only its caller knows, such as gradients. The zero value leaves the search to itself.
type Advice struct {
	// Points are tried in place of the method's own, unless none is new.
	// Each first moves into the space and onto the floor.
	Points [][]float64
	// Reserve is how many Costly values of the budget to leave unspent.
	Reserve int
	// Stop, if not empty, ends the search.
	Stop Stop
}

// Ball holds the points whose distances from Center, summed over the variables, are at most Radius.
type Ball struct {
	Center []float64
	Radius float64
}

// The paper's settings.
const (
	defaultInitial = 10
	defaultBatch   = 10
)

// InputError reports a setting, value or point that a search cannot use.
type InputError struct {
	Field  string // such as "Batch" or "Value"
	Reason string
}

func (e *InputError) Error() string { return "opt: " + e.Field + ": " + e.Reason }

func inputError(field, format string, args ...any) error {
	return &InputError{Field: field, Reason: fmt.Sprintf(format, args...)}
}

// withDefaults fills in the settings left at zero.
func (c Config) withDefaults() Config {
	if c.Method == "" {
		c.Method = TrustRegion
	}
	if c.Initial == 0 {
		c.Initial = defaultInitial
	}
	batched := c.Method.variant().batch
	switch {
	case batched && c.Batch == 0:
		c.Batch = defaultBatch
	case c.Batch == 0, !batched && c.Method != TrustRegion:
		c.Batch = 1
	}
	return c
}

func (c Config) check() error {
	if err := c.checkSettings(); err != nil {
		return err
	}
	dim := len(c.Space.Lower)
	for i, x := range c.Starts {
		if !isPoint(x, dim) {
			return inputError("Starts", "point %d needs %d finite numbers", i, dim)
		}
	}
	for i, b := range c.Balls {
		if !isPoint(b.Center, dim) || !finite(b.Radius) || b.Radius < 0 {
			return inputError("Balls", "ball %d needs a centre of %d finite numbers, and a radius that is not negative", i, dim)
		}
	}
	return checkSpace(c.Space)
}

func (c Config) checkSettings() error {
	noFloor := c.Goal == MinimizeWithFloor && math.IsInf(c.Limit, -1)
	switch {
	case c.Method != "" && !slices.Contains(Methods(), c.Method):
		return inputError("Method", "%q is not one of %v", c.Method, Methods())
	case c.Initial < 0:
		return inputError("Initial", "%d is negative", c.Initial)
	case c.Iterations < 0:
		return inputError("Iterations", "%d is negative", c.Iterations)
	case c.Batch < 0:
		return inputError("Batch", "%d is negative", c.Batch)
	case c.Goal < MinimizeWithFloor || c.Goal > MaximizeWithCap:
		return inputError("Goal", "%d is not a goal", c.Goal)
	case !finite(c.Limit) && !noFloor:
		return inputError("Limit", "%v is not finite", c.Limit)
	case !finite(c.BandTop):
		return inputError("BandTop", "%v is not finite", c.BandTop)
	}
	return nil
}

func checkSpace(p polytope.Polytope) error {
	dim := len(p.Lower)
	if dim == 0 || !isPoint(p.Lower, dim) || !isPoint(p.Upper, dim) {
		return inputError("Space", "needs a finite lower and upper bound for each of one or more variables")
	}
	for i, row := range p.Rows {
		if !isPoint(row.Coef, dim) || math.IsNaN(row.Min) || math.IsNaN(row.Max) {
			return inputError("Space", "row %d needs %d finite coefficients and two sides that are numbers", i, dim)
		}
	}
	return nil
}

// isPoint reports whether x is dim finite numbers.
func isPoint(x []float64, dim int) bool { return len(x) == dim && finite(x...) }

// hasFloor reports whether Cheap has a floor to meet.
func (c *Config) hasFloor() bool { return c.Goal == MinimizeWithFloor && !math.IsInf(c.Limit, 0) }

// uses reports whether the goal needs a quantity.
func (c *Config) uses(k Kind) bool { return k == Costly || c.Goal != Minimize }

func finite(values ...float64) bool {
	return !slices.ContainsFunc(values, dense.NotFinite)
}
