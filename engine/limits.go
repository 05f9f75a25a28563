package engine

// Input past these limits is refused before it costs time or memory. docs/limits.md lists them.
const (
	maxFileBytes    = 2 << 20 // of a problem file: 5,000 inline assets of 400 bytes
	maxYAMLValues   = 500_000 // after aliases are expanded
	maxAssets       = 5_000
	maxLinear       = 500       // constraints
	maxSearchAssets = 1_000     // for the Bayesian methods
	maxBoundText    = 4_000_000 // characters of expression, counted once for each asset that uses them
	maxNesting      = 64        // named payoffs within named payoffs, and underlyings of underlyings
	maxSamples      = 2_000_000_000
	maxEvaluations  = 5_000 // initial plus iterations; a Gaussian process costs their cube
	maxWorkers      = 1024
	maxPoints       = 1_000 // of a frontier
	maxDOF          = 1e4
	// maxMagnitude bounds weights, floors and market parameters, so that their products fit a float32.
	maxMagnitude = 1e15
	// leastTail is where the normal generator's reach of 6.55 sd begins to matter.
	leastTail = 1e-8
	// maxHistoryCells bounds assets times scenarios, at 8 bytes each.
	maxHistoryCells = 50_000_000
)

// Memory that a run spends to save time.
const (
	storedScenarioBytes = 256 << 20 // beyond this, plain scenarios are made again for each evaluation
	exactMatrixCells    = 1 << 25   // the exact method takes fewer simulated scenarios rather than more than 256 MB
)
