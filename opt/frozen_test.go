//go:build !amd64.v3

// From v3 on, the compiler fuses products with sums, and so rounds differently.

package opt

import (
	"context"
	"encoding/binary"
	"errors"
	"hash/fnv"
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"slices"
	"testing"

	"github.com/cvarbo/cvarbo/internal/simd/isa"
)

// frozenSearch is a search whose every proposal is held to that of a release.
type frozenSearch struct {
	problem    problem
	method     Method
	iterations int
	want       uint64
}

// market is a problem of six assets, with some changes.
func market(changes ...func(*problem)) problem {
	p := correlated(rand.New(rand.NewPCG(3, 4)), weights(6, 0, 1, false), 0.9)
	for _, change := range changes {
		change(&p)
	}
	return p
}

func capped(p *problem)    { p.Goal, p.Limit = MaximizeWithCap, 0.15 }
func curved(p *problem)    { *p = withImpact(*p, 0.02) }
func batched(p *problem)   { p.Batch = 4 }
func deviation(p *problem) { p.Deviation = true }
func inABall(p *problem) {
	p.Balls = []Ball{{Center: []float64{0.2, 0.2, 0.2, 0.2, 0.1, 0}, Radius: 0.6}}
}

func noiseOf(costly, cheap float64) func(*problem) {
	return func(p *problem) {
		p.costlyNoise = func(float64) float64 { return costly }
		p.cheapNoise = func(float64) float64 { return cheap }
	}
}

// guided gives a problem the guide that its own deviation is, but for the first variable's scale.
func guided(p *problem) {
	cheap, costly := p.cheap, p.costly
	p.Deviation = true
	p.Guide = differenced(func(x []float64) float64 {
		y := append([]float64{1.1 * x[0]}, x[1:]...)
		return cheap(y) + costly(y)
	})
}

// failing makes Costly undefined in thin slices of the space.
func failing(p *problem) {
	costly := p.costly
	p.costly = func(x []float64) float64 {
		if math.Mod(1e3*total(x, nil), 1) < 0.3 {
			return math.NaN()
		}
		return costly(x)
	}
}

// reserving keeps back part of the budget, so that the search ends with an Estimate.
func reserving(p *problem) {
	p.Advise = func(context.Context, []Point, int) (Advice, error) { return Advice{Reserve: 3}, nil }
}

// A checkpoint resumes a search by replaying it, so the same seed must go on proposing the same points. That makes
// each tuning constant part of the format: a change to one fails here, and makes older checkpoints take another path.
func TestSearchesAreFrozen(t *testing.T) {
	if isa.Active() != isa.AVX2 {
		rerunWithAVX2(t)
		return
	}
	unreachable := gardner()
	unreachable.Limit = 2
	thinBand := gramacy()
	thinBand.BandTop = 1e-13
	assets := tech20(t)[:5]
	for name, s := range map[string]frozenSearch{
		"sequential":     {market(), CWEI, 8, 0xe34e5684e5780904},
		"gated batches":  {market(batched), TwoStageKBACWEI, 24, 0x7bd185364fa46b37},
		"gated, capped":  {market(capped), TwoStageACWEI, 8, 0xf429c2e78ef6f56c},
		"thin band":      {thinBand, TwoStageACWEI, 3, 0xcbac0ce8a8c3a8cc},
		"plane":          {market(), TrustRegion, 150, 0x5b1ad6ef1b45533a},
		"curved floor":   {market(curved), TrustRegion, 45, 0x547c2c2962f019fe},
		"cap":            {market(capped, curved), TrustRegion, 20, 0xba2e303b6b65892d},
		"noise":          {market(noiseOf(0.003, 0.001), batched), TrustRegion, 20, 0x7a200b11a4fce050},
		"ball":           {market(inABall), TrustRegion, 6, 0x8bf0f1270b15aa23},
		"failures":       {market(failing), TrustRegion, 12, 0xd09b519a9951209d},
		"shape":          {market(deviation), TrustRegion, 20, 0xc1ed2c4d27fc6389},
		"shape, capped":  {market(deviation, capped, batched), TrustRegion, 12, 0xc83c406297668756},
		"shape, noise":   {market(deviation, noiseOf(0.005, 0), reserving), TrustRegion, 25, 0xbb33867074e25d5a},
		"guide":          {market(guided), TrustRegion, 12, 0xa3b09f17a59f6f92},
		"separate parts": {gramacy(), TrustRegion, 60, 0xa3f7dbaf13e01dfc},
		"no floor found": {unreachable, TrustRegion, 5, 0xa7cae732f6812d23},
		"options":        {book(assets, call, 2), TrustRegion, 40, 0xc6534e026ba13259},
	} {
		t.Run(name, func(t *testing.T) {
			if got := digest(t, s.problem.run(t, s.method, 1, s.iterations)); got != s.want {
				t.Errorf("the points hash to %#x, want %#x", got, s.want)
			}
		})
	}
}

// digest hashes every bit of a result's points.
func digest(t *testing.T, r Result) uint64 {
	hash := fnv.New64a()
	err := errors.Join(binary.Write(hash, binary.LittleEndian, r.Best.X), binary.Write(hash, binary.LittleEndian, r.Estimate))
	for _, p := range r.Points {
		err = errors.Join(err, binary.Write(hash, binary.LittleEndian, p.X))
	}
	if err != nil {
		t.Fatal(err)
	}
	return hash.Sum64()
}

// rerunWithAVX2 runs a test in a process of its own, with the kernels that the searches were recorded with.
func rerunWithAVX2(t *testing.T) {
	if !slices.Contains(isa.Supported(), isa.AVX2) {
		t.Skip("this machine lacks the avx2 kernels, and others round differently")
	}
	child := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^"+t.Name()+"$")
	child.Env = append(os.Environ(), isa.Variable+"="+string(isa.AVX2))
	if out, err := child.CombinedOutput(); err != nil {
		t.Errorf("%v\n%s", err, out)
	}
}
