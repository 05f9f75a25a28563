package bind

import (
	"fmt"
	"math"
)

// Input past these limits is refused before it costs time or memory. docs/reference/limits.md lists them.
const (
	maxAssets      = 5_000
	maxLinear      = 500     // constraints
	maxExpansion   = 100_000 // characters of one expression, with its functions written out
	maxSteps       = 10_000
	maxPathSteps   = 200_000 // over all the paths
	maxCaps        = 10
	maxViews       = 30
	maxStresses    = 100
	maxGiven       = 100       // prices that one stress names
	maxBoundText   = 4_000_000 // characters of expression, counted once for each asset that uses them
	maxNesting     = 64        // named payoffs within named payoffs, and underlyings of underlyings
	maxSamples     = 2_000_000_000
	maxEvaluations = 5_000 // initial plus iterations; a Gaussian process costs their cube
	maxWorkers     = 1024
	maxSeconds     = 1e9
	maxDOF         = 1e4
	// maxMagnitude bounds weights, floors and market parameters, so that their products fit a float32.
	maxMagnitude = 1e15
	// leastTail is where the normal generator's reach of 6.55 sd begins to matter.
	leastTail = 1e-8
	// maxHistoryCells bounds assets times scenarios, at 8 bytes each.
	maxHistoryCells = 50_000_000
)

// quotedLength is how much of an expression a message quotes.
const quotedLength = 60

// inRange reports whether v is a finite number of a size that the simulation can carry.
func inRange(v float64) bool { return math.Abs(v) <= maxMagnitude }

func outOfRange(v float64) string {
	return fmt.Sprintf("%g is not a finite number within ±%g", v, float64(maxMagnitude))
}
