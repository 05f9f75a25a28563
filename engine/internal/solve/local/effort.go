// How many scenarios and programmes a search takes. Effort is counted in cells of a scenario matrix, and never in seconds,
// so that a result does not depend on the machine.

package local

import "github.com/cvarbo/cvarbo/engine/internal/solve/sampled"

const (
	// mostSamples is the most simulated scenarios that the last descent takes.
	mostSamples = 1 << 17
	// heldCopies is how many values a descent keeps for each asset and scenario, with room for its programmes.
	heldCopies = 8

	// A scenario costs a programme a cell for each asset, and as much as fixedCells besides.
	fixedCells = 60
	// The starts are tried on at most exploreCells of simulated scenarios, though on at least leastExplored.
	exploreCells  = 1 << 19
	leastExplored = 1 << 12
	// They take programmes with budgetCells in all, and from leastSolves to mostSolves of them.
	budgetCells = 6e8
	leastSolves = 30
	mostSolves  = 3000
)

// finalSamples returns the most simulated scenarios for the last descent.
func finalSamples(assets int) int {
	return min(sampled.MatrixCells/assets/heldCopies, mostSamples)
}

// exploredSamples returns the most simulated scenarios to try the starts on.
func exploredSamples(assets int, tail float64) int {
	affordable := exploreCells / (assets + fixedCells)
	forTheTail := int(sampled.LeastTail / tail)
	return max(affordable, leastExplored, forTheTail)
}

// budget returns how many programmes the starts may take.
func budget(assets, scenarios int) int {
	affordable := budgetCells / float64(scenarios*(assets+fixedCells))
	return int(min(max(affordable, leastSolves), mostSolves))
}
