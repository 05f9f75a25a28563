// Paths over a horizon, joined from the history's rows: filtered historical simulation (Barone-Adesi, Giannopoulos and Vosper, 1999).
//
// A step takes one row's returns of all the underlyings, and rescales them from the book's volatility before that row to its volatility
// on the path. The step then moves that volatility as a real row would. Rows are drawn in short runs, so that returns which
// follow on from each other, as those of stale prices do, still add up. The prices of one underlying cost paths · horizon.

package forecast

import (
	"math"
	"math/bits"
	"math/rand/v2"
	"slices"

	"github.com/cvarbo/cvarbo/engine/internal/market"
	"github.com/cvarbo/cvarbo/engine/internal/vector"
	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/mc"
)

const (
	// With tailPaths in the tail, another seed moves CVaR by 1 or 2%.
	tailPaths = 500
	// mostPaths and mostSteps, in all paths, bound the time and the memory.
	mostPaths = 1 << 16
	mostSteps = 1 << 23
	// keptPrices bounds the memory of the prices that are worked out only once.
	keptPrices = 4 << 20
	// leastGrowth is the share of an underlying's worst growth in a row that a step leaves at the least, so that a price stays positive.
	leastGrowth = 0.1
	// lotteryPlaces is how many times finer a lottery is than the list that it draws from.
	lotteryPlaces = 16
)

// step is a row of the history, with the factor on its deviations.
type step struct {
	row    int32
	factor float32
}

// paths has a step for each row of the horizon, and then for each path.
type paths [][]step

// sampler draws paths from a history.
type sampler struct {
	history    market.History
	returns    []rowReturns // by underlying
	growth     []float64    // by underlying, its mean over a horizon
	volatility volatility
	run        int       // rows that are drawn together
	starts     []float64 // the probability of the run that starts at each row
	count      int       // of the paths, in all
	seed       uint64
}

// runLength keeps most of the dependence from one row to the next, and still leaves a path several draws.
func runLength(horizon int) int { return int(math.Ceil(math.Sqrt(float64(horizon)))) }

func pathCount(tail float64, horizon int) int {
	return max(min(int(math.Round(tailPaths/tail)), mostPaths, mostSteps/horizon), tailPaths)
}

// lottery returns so many places of a list, in order, each as often as its share of the weights says.
func lottery(weights []float64, count int) []int32 {
	places := make([]int32, count)
	total := vector.Sum(weights)
	place, reached := 0, weights[0]/total
	for i := range places {
		for reached < (float64(i)+0.5)/float64(count) && place+1 < len(weights) {
			place++
			reached += weights[place] / total
		}
		places[i] = int32(place)
	}
	return places
}

// effectiveCount returns how many equal probabilities would give a mean as steady as some probabilities do.
func effectiveCount(probability []float64) float64 { return 1 / dense.Dot(probability, probability) }

// widening returns the factor on every step. It adds the variance of the error in the history's mean, which a horizon repeats
// in every row, and the variance that a run loses by being measured from that mean.
func (s *sampler) widening() float64 {
	return math.Sqrt(1 + float64(s.history.Series.Horizon+s.run)/effectiveCount(s.starts))
}

// draw returns so many paths, from the rows that the windows from first to before end cover. Each path takes one law of volatility.
func (s *sampler) draw(first, end, count int) paths {
	horizon := s.history.Series.Horizon
	starts := s.starts[first : end+horizon-s.run]
	tickets := lottery(starts, lotteryPlaces*len(starts))
	widening := s.widening()
	random := rand.NewPCG(s.seed, uint64(end))
	filters := s.volatility.filters(count)
	variances, rows := make([]float64, count), make([]int32, count)
	for path, f := range filters {
		variances[path] = f.today
	}
	drawn := make(paths, horizon)
	for at := range drawn {
		if at%s.run == 0 {
			for path := range rows {
				ticket, _ := bits.Mul64(random.Uint64(), uint64(len(tickets)))
				rows[path] = int32(first) + tickets[ticket]
			}
		}
		steps := make([]step, count)
		for path, f := range filters {
			row := rows[path] + int32(at%s.run)
			factor := math.Sqrt(variances[path]) * f.inverse[row]
			steps[path] = step{row: row, factor: float32(widening * factor)}
			variances[path] = min(f.law.next(variances[path], factor*s.volatility.moves[row]), f.ceiling)
		}
		drawn[at] = steps
	}
	return drawn
}

// source returns the market of some paths, which are all equally likely, and have the history's mean prices.
func (s *sampler) source(drawn paths) market.Source {
	kept, cells := map[int][]float64{}, 0
	return listed(func(input int) []float64 {
		if prices, ok := kept[input]; ok {
			return prices
		}
		prices := s.prices(drawn, input)
		cells += len(prices)
		if cells <= keptPrices {
			kept[input] = prices
		}
		return prices
	})
}

// listed returns the source of equally likely scenarios with given prices.
func listed(prices func(input int) []float64) market.Source {
	return market.Distribution{Law: mc.Market{Prices: prices}}
}

// prices returns an input's value on each path.
func (s *sampler) prices(drawn paths, input int) []float64 {
	h := s.history
	underlying := h.Inputs.UnderlyingOf(input)
	r := s.returns[underlying]
	growths := vector.Filled(len(drawn[0]), 1)
	for _, steps := range drawn {
		r.grow(growths, steps)
	}
	shift := 1.0 // that gives the paths the history's mean
	if mean := vector.Sum(growths) / float64(len(growths)); mean > 0 && s.growth[underlying] > 0 {
		shift = s.growth[underlying] / mean
	}
	if h.Inputs.IsPath(input) {
		return s.statistic(drawn, input, shift)
	}
	for path := range growths {
		growths[path] *= shift * h.Today[underlying]
	}
	return growths
}

// statistic returns an input that reads each path's every price. The shift is spread evenly over the steps.
func (s *sampler) statistic(drawn paths, input int, shift float64) []float64 {
	h := s.history
	underlying := h.Inputs.UnderlyingOf(input)
	walks := [][]float64{vector.Filled(len(drawn[0]), h.Today[underlying])}
	shifts := []float64{1}
	for at, steps := range drawn {
		prices := slices.Clone(walks[at])
		s.returns[underlying].grow(prices, steps)
		walks = append(walks, prices)
		shifts = append(shifts, math.Pow(shift, float64(at+1)/float64(len(drawn))))
	}
	return h.Inputs.Along(market.Moves{
		Count: len(drawn[0]),
		Steps: func(int) int { return len(drawn) },
		Price: func(_, path, at int) float64 { return shifts[at] * walks[at][path] },
	}, input)
}

// grow multiplies each path's value by its growth in one step.
func (r rowReturns) grow(values []float64, steps []step) {
	usual, floor := 1+r.mean, min(leastGrowth*r.worstGrowth, r.worstGrowth)
	for path, s := range steps {
		growth := usual + float64(s.factor)*r.deviations[s.row]
		if growth < floor { // in half the time of max
			growth = floor
		}
		values[path] *= growth
	}
}
