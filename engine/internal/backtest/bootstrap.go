// A 95% range for the mean of a series whose terms depend on each other: the symmetric studentised circular block bootstrap.
//
// A resample joins blocks of consecutive terms, drawn at random, so it keeps the dependence within a block. Its mean's distance from
// the series' own is divided by the standard error that its own blocks give. The 95% quantile of that quotient, times the series' standard
// error, is the margin on either side. Unlike the plain quantiles of the resampled means, it allows for the error in the standard error, which is
// large where a few crashes make the figure. It costs resamples · n / block length, for each difference of a comparison.

package backtest

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/cvarbo/cvarbo/engine/internal/vector"
)

const (
	// With so many resamples, another seed moves an end of the range by about 1% of its width.
	resamples = 2000
	// coverage is the share of ranges that are to hold the truth.
	coverage = 0.95
	// fewestBlocks make up a resample. With fewer, its standard error says so little that the range is several times too wide.
	fewestBlocks = 5
	// A resample's standard error counts as at least this share of the series'. One that misses the only crash has almost
	// none, and would stretch the range without limit.
	leastErrorShare = 0.1
)

// blockLength is twice the square root of the number of terms, which is 100 days in ten years. Volatility clusters for months,
// and the usual cube root would cut the clusters up.
func blockLength(terms int) int { return min(int(2*math.Sqrt(float64(terms))), terms/fewestBlocks) }

// marginOfMean returns how far the true mean may lie from that of some terms, of which there are at least fewestBlocks.
func marginOfMean(terms []float64, seed uint64) float64 {
	n, length := len(terms), blockLength(len(terms))
	means := blockMeans(terms, length)
	stdErr := math.Sqrt(vector.Dot(means, means) / float64(n) * float64(length) / float64(n-length))
	if stdErr == 0 {
		return 0
	}
	random := rand.New(rand.NewPCG(seed, 0))
	quotients := make([]float64, resamples)
	for i := range quotients {
		mean, ownErr := resample(means, n/length, random)
		quotients[i] = math.Abs(mean) / max(ownErr, leastErrorShare*stdErr)
	}
	slices.Sort(quotients)
	return stdErr * quotients[int(coverage*resamples)]
}

// resample draws so many blocks, and returns the mean of their means with its standard error.
func resample(means []float64, blocks int, random *rand.Rand) (mean, stdErr float64) {
	var sum, squares float64
	for range blocks {
		drawn := means[random.IntN(len(means))]
		sum += drawn
		squares += drawn * drawn
	}
	k := float64(blocks)
	return sum / k, math.Sqrt(max(squares-sum*sum/k, 0) / (k - 1) / k)
}

// blockMeans returns the mean of the block that starts at each term, less the mean of all. The last blocks wrap round to the start.
func blockMeans(terms []float64, length int) []float64 {
	n := len(terms)
	overall := vector.Sum(terms) / float64(n)
	means := make([]float64, n)
	sum := vector.Sum(terms[:length])
	for start := range means {
		means[start] = sum/float64(length) - overall
		sum += terms[(start+length)%n] - terms[start]
	}
	return means
}
