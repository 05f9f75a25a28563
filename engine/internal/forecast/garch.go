// A volatility that clusters and reverts, as Glosten, Jagannathan and Runkle (1993) wrote it:
//
//	next variance = (1 - persistence) · usual + reaction · move² + (persistence - mean reaction) · variance
//
// where a fall and a rise each have their own reaction. A few years of moves pin these numbers down poorly, so none is
// fitted. Each law of a fixed list is weighted by how well it foretold the size of every move, which costs one pass for each.

package forecast

import (
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/engine/internal/vector"
)

// The list holds every combination of these, and a constant volatility.
var (
	// reactions are the mean weight of the latest squared move.
	reactions = []float64{0.02, 0.05, 0.09, 0.15}
	// tilts give a fall 1 + tilt times that weight, and a rise 1 - tilt times. A short book meets its storms as it rises.
	tilts = []float64{-1, -0.5, 0, 0.5, 1}
	// persistences are the share of a variance's distance from the usual that lasts a row: half-lives of 4 to 140 rows.
	persistences = []float64{0.85, 0.93, 0.97, 0.985, 0.995}
)

const (
	// constantPrior is the probability of a constant volatility, before any move is seen. The other laws share the rest.
	constantPrior = 0.25
	// A simulated variance is at most so many times the highest in the history. A crash that is drawn again and again would
	// otherwise raise it without limit.
	mostVarianceRise = 10
)

// garch is one law, in units of the usual variance. The zero value is a constant volatility.
type garch struct{ reaction, tilt, persistence float64 }

// next returns the variance that follows a move.
func (g garch) next(variance, move float64) float64 {
	surprise := move * (move - g.tilt*math.Abs(move))
	return 1 - g.persistence + g.reaction*surprise + (g.persistence-g.reaction)*variance
}

// filter is a law, followed through a history's moves.
type filter struct {
	law garch
	// inverse has 1 over the volatility that was foretold for each move.
	inverse []float64
	// today is the variance after the last move, and ceiling the most that a simulated one may be.
	today, ceiling float64
}

// follow takes moves whose mean square is 1.
func follow(law garch, moves []float64) filter {
	f := filter{law: law, inverse: make([]float64, len(moves)), today: 1, ceiling: 1}
	for row, move := range moves {
		f.inverse[row] = 1 / math.Sqrt(f.today)
		f.today = law.next(f.today, move)
		f.ceiling = max(f.ceiling, f.today)
	}
	f.ceiling *= mostVarianceRise
	return f
}

// score returns the log-likelihood of the moves if each, over its volatility, had a Laplace law of the best width. Unlike a normal
// likelihood, it is not ruled by one crash. A difference of scores is one of true log-likelihoods once it is divided by the spread,
// which is the variance of the residuals' sizes over their squared mean.
func (f filter) score(moves []float64) (score, spread float64) {
	const factorsPerLog = 16 // their product stays far inside the range of a float64
	var sizes, squares float64
	product := 1.0
	for row, move := range moves {
		size := math.Abs(move) * f.inverse[row]
		sizes += size
		squares += size * size
		product *= f.inverse[row]
		if (row+1)%factorsPerLog == 0 {
			score += math.Log(product)
			product = 1
		}
	}
	n := float64(len(moves))
	return score + math.Log(product) - n*math.Log(sizes/n), n*squares/(sizes*sizes) - 1
}

// volatility is what a book's moves say of the law of their size.
type volatility struct {
	moves       []float64 // scaled to a mean square of 1, or all 0
	laws        []garch
	probability []float64 // of each law
}

func newVolatility(moves []float64) volatility {
	const leastSpread = 0.5 // a little under that of normal moves
	usual := math.Sqrt(vector.Dot(moves, moves) / float64(len(moves)))
	v := volatility{moves: make([]float64, len(moves)), laws: []garch{{}}, probability: []float64{1}}
	if usual == 0 {
		return v
	}
	for row, move := range moves {
		v.moves[row] = move / usual
	}
	v.laws = append(v.laws, clusteringLaws()...)
	scores, spreads := make([]float64, len(v.laws)), make([]float64, len(v.laws))
	for i, law := range v.laws {
		scores[i], spreads[i] = follow(law, v.moves).score(v.moves)
	}
	best := slices.Index(scores, slices.Max(scores))
	v.probability = vector.Filled(len(v.laws), (1-constantPrior)/float64(len(v.laws)-1))
	v.probability[0] = constantPrior
	for i, score := range scores {
		v.probability[i] *= math.Exp((score - scores[best]) / max(spreads[best], leastSpread))
	}
	vector.Normalise(v.probability)
	return v
}

// filters returns one for each of so many paths, each law's as often as its probability says.
func (v volatility) filters(count int) []*filter {
	byLaw := make([]*filter, len(v.laws))
	filters := make([]*filter, count)
	for path, law := range lottery(v.probability, count) {
		if byLaw[law] == nil {
			byLaw[law] = new(follow(v.laws[law], v.moves))
		}
		filters[path] = byLaw[law]
	}
	return filters
}

func clusteringLaws() []garch {
	var laws []garch
	for _, reaction := range reactions {
		for _, tilt := range tilts {
			for _, persistence := range persistences {
				laws = append(laws, garch{reaction, tilt, persistence})
			}
		}
	}
	return laws
}
