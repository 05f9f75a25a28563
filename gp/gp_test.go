package gp

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/cvarbo/cvarbo/linalg"
)

func randomPoints(rng *rand.Rand, n, dim int) *linalg.Matrix {
	xs := linalg.NewMatrix(n, dim)
	for i := range xs.Data {
		xs.Data[i] = rng.Float64()
	}
	return xs
}

func sampled(rng *rand.Rand, n, dim int, f func(x []float64) float64) Data {
	var data Data
	xs := randomPoints(rng, n, dim)
	for i := range n {
		data.X, data.Y = append(data.X, xs.Row(i)), append(data.Y, f(xs.Row(i)))
	}
	return data
}

func wavy(x []float64) float64 { return 40 + 7*math.Sin(4*x[0]) + 3*x[1]*x[2] }

// everyTerm returns a kernel and data that use every feature.
func everyTerm(rng *rand.Rand, n int) (Kernel, Data) {
	data := sampled(rng, n, 3, wavy)
	for range n {
		data.Noise, data.Slack = append(data.Noise, 0.1*rng.Float64()), append(data.Slack, rng.Float64())
	}
	return Kernel{
		Scales: []float64{0.4, 0.9, 1.7}, Origin: []float64{0.1, 0, -0.2},
		Signal: 1.3, Linear: 0.5, Squares: 0.2, Nugget: 1e-3, Stated: 0.7, Slack: 0.02,
	}, data
}

func conditioned(t testing.TB, k Kernel, data Data) *Model {
	t.Helper()
	m := new(Model)
	if err := m.Condition(k, data); err != nil {
		t.Fatal(err)
	}
	return m
}

func checkClose(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance*(1+math.Abs(want))) {
		t.Errorf("%s = %.12g, want %.12g", what, got, want)
	}
}

// textbook returns the posterior at x and the log evidence by eliminating one
// observation at a time from the joint normal distribution.
func textbook(k Kernel, data Data, x []float64) (mean, sd, evidence float64) {
	n := len(data.Y)
	shift, scale := standardization(data.Y)
	points := append(slices.Clone(data.X), x)
	means, cov := slices.Repeat([]float64{shift}, n+1), linalg.NewMatrix(n+1, n+1)
	for a, p := range points {
		for b, q := range points {
			r2, trend := 0.0, 0.0
			for j, s := range k.Scales {
				u, v := (p[j]-k.Origin[j])/s, (q[j]-k.Origin[j])/s
				r2 += (u - v) * (u - v)
				trend += k.Linear*u*v + k.Squares*u*u*v*v
			}
			r := math.Sqrt(5 * r2)
			cov.Row(a)[b] = scale * scale * (constantVariance + trend + k.Signal*(1+r+r*r/3)*math.Exp(-r))
		}
	}
	for a, y := range data.Y {
		variance := cov.Row(a)[a] + scale*scale*k.Nugget + k.Stated*data.Noise[a] + k.Slack*data.Slack[a]
		surprise := y - means[a]
		evidence -= (surprise*surprise/variance + math.Log(2*math.Pi*variance)) / 2
		for b := a + 1; b <= n; b++ {
			means[b] += cov.Row(b)[a] * surprise / variance
			for c := a + 1; c <= n; c++ {
				cov.Row(b)[c] -= cov.Row(b)[a] * cov.Row(a)[c] / variance
			}
		}
	}
	return means[n], math.Sqrt(cov.Row(n)[n]), evidence
}

func TestPosteriorMatchesTextbook(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	k, data := everyTerm(rng, 23)
	for _, terms := range [][3]float64{{1.3, 0, 0}, {1, 0.5, 0}, {2, 0, 0.2}, {1e-9, 0.5, 0.2}, {0, 0.5, 0.2}} {
		k.Signal, k.Linear, k.Squares = terms[0], terms[1], terms[2]
		m := conditioned(t, k, data)
		xs := randomPoints(rng, 2*blockSize+5, 3)
		for i, x := range data.X {
			copy(xs.Row(i), x) // at a distance of zero
		}
		means, sds := make([]float64, xs.Rows), make([]float64, xs.Rows)
		m.PredictMany(xs, means, sds)
		for i := range xs.Rows {
			wantMean, wantSD, evidence := textbook(k, data, xs.Row(i))
			mean, sd := m.Predict(xs.Row(i), nil, nil)
			checkClose(t, "Mean", m.Mean(xs.Row(i), nil), wantMean, 1e-7)
			checkClose(t, "Predict's mean", mean, wantMean, 1e-7)
			checkClose(t, "Predict's sd", sd, wantSD, 1e-7)
			checkClose(t, "PredictMany's mean", means[i], wantMean, 1e-7)
			checkClose(t, "PredictMany's sd", sds[i], wantSD, 1e-7)
			checkClose(t, "LogEvidence", m.LogEvidence(), evidence, 1e-7)
		}
	}
}

func checkGradient(t *testing.T, what string, f func(x []float64) float64, x, grad []float64) {
	t.Helper()
	const h = 1e-5
	for j := range x {
		up, down := slices.Clone(x), slices.Clone(x)
		up[j] += h
		down[j] -= h
		checkClose(t, what, grad[j], (f(up)-f(down))/(2*h), 1e-5)
	}
}

func TestPredictionGradients(t *testing.T) {
	k, data := everyTerm(rand.New(rand.NewPCG(2, 2)), 30)
	m := conditioned(t, k, data)
	for _, x := range [][]float64{{0.3, 0.6, 0.2}, {0.1, 0, 0.9}, data.X[4]} {
		gradMean, gradSD := make([]float64, 3), make([]float64, 3)
		m.Predict(x, gradMean, gradSD)
		checkGradient(t, "mean's gradient", func(x []float64) float64 { return m.Mean(x, nil) }, x, gradMean)
		checkGradient(t, "sd's gradient", func(x []float64) float64 {
			_, sd := m.Predict(x, nil, nil)
			return sd
		}, x, gradSD)
	}
}

func TestHyperparameterGradients(t *testing.T) {
	k, data := everyTerm(rand.New(rand.NewPCG(3, 3)), 30)
	for _, k := range []Kernel{k, {Scales: k.Scales, Signal: 1, Nugget: 1e-3}} {
		f := fitter{model: conditioned(t, k, data), center: pack(&k)}
		theta := pack(&k)
		for j := range theta {
			theta[j] += math.Sin(float64(j))
		}
		grad, spare := make([]float64, len(theta)), make([]float64, len(theta))
		f.cost(theta, grad)
		checkGradient(t, "cost's gradient", func(theta []float64) float64 { return f.cost(theta, spare) }, theta, grad)
	}
}

func TestAddMatchesCondition(t *testing.T) {
	k, data := everyTerm(rand.New(rand.NewPCG(4, 4)), 12)
	data.Slack = nil
	// Two more outputs that leave the mean and the deviation as they are.
	shift, scale := standardization(data.Y)
	added := conditioned(t, k, data)
	for i, x := range [][]float64{{0.5, 0.1, 0.7}, {0.2, 0.9, 0.4}} {
		y := shift + float64(2*i-1)*scale
		if err := added.Add(x, y, 0.3); err != nil {
			t.Fatal(err)
		}
		data.X, data.Y, data.Noise = append(data.X, x), append(data.Y, y), append(data.Noise, 0.3)
	}
	x := []float64{0.4, 0.4, 0.6}
	mean, sd := added.Predict(x, nil, nil)
	wantMean, wantSD := conditioned(t, k, data).Predict(x, nil, nil)
	checkClose(t, "mean", mean, wantMean, 1e-9)
	checkClose(t, "sd", sd, wantSD, 1e-9)
}

func TestFitFindsRelevanceAndNoise(t *testing.T) {
	const noise = 0.05
	rng := rand.New(rand.NewPCG(5, 5))
	data := sampled(rng, 120, 3, func(x []float64) float64 { return math.Sin(8*x[0]) + noise*rng.NormFloat64() })
	prior := PaperKernel(3)
	prior.Nugget = 1e-4
	var m Model
	if err := m.Fit(prior, prior, data, 50); err != nil {
		t.Fatal(err)
	}
	k := m.Kernel()
	if min(k.Scales[1], k.Scales[2]) < 10*k.Scales[0] {
		t.Errorf("scales %v do not single out the first input", k.Scales)
	}
	if got := math.Sqrt(k.Nugget) * m.scale; math.Abs(got/noise-1) > 0.25 {
		t.Errorf("noise = %g, want about %g", got, noise)
	}
	checkClose(t, "mean", m.Mean([]float64{0.5, 0.5, 0.5}, nil), math.Sin(4), noise)
}

func TestTrendExtrapolates(t *testing.T) {
	f := func(x []float64) float64 { return 3 + 2*x[0] - x[1] + 5*x[2]*x[2] }
	prior := PaperKernel(3)
	prior.Linear, prior.Squares = 1, 1
	var m Model
	if err := m.Fit(prior, prior, sampled(rand.New(rand.NewPCG(6, 6)), 15, 3, f), 50); err != nil {
		t.Fatal(err)
	}
	far := []float64{4, -3, 3}
	checkClose(t, "mean", m.Mean(far, nil), f(far), 1e-3)
}

func TestRepeatedPointsAndConstantOutputs(t *testing.T) {
	x := []float64{0.2, 0.7}
	k := PaperKernel(2)
	k.Nugget = 0
	for _, y := range []float64{0, -3e8} {
		var m Model
		if err := m.Fit(k, k, Data{X: slices.Repeat([][]float64{x}, 50), Y: slices.Repeat([]float64{y}, 50)}, 10); err != nil {
			t.Fatal(err)
		}
		if err := m.Add(x, y, 0); err != nil {
			t.Fatal(err)
		}
		checkClose(t, "mean", m.Mean(x, nil), y, 1e-9)
	}
}

func TestBadData(t *testing.T) {
	xs := [][]float64{{0}, {1}}
	for _, data := range []Data{
		{X: xs, Y: []float64{1, math.NaN()}},
		{X: [][]float64{{0}, {math.Inf(1)}}, Y: []float64{1, 2}},
		{X: xs, Y: []float64{1, 2}, Noise: []float64{0, -1}},
	} {
		err := new(Model).Condition(PaperKernel(1), data)
		if bad, ok := errors.AsType[*DataError](err); !ok || bad.Index != 1 {
			t.Errorf("Condition(%v) = %v, want an error at observation 1", data, err)
		}
	}
}

func TestHotPathsDoNotAllocate(t *testing.T) {
	rng := rand.New(rand.NewPCG(7, 7))
	k, data := everyTerm(rng, 40)
	m, xs := conditioned(t, k, data), randomPoints(rng, 50, 3)
	a, b, mean, sd := make([]float64, 3), make([]float64, 3), make([]float64, 50), make([]float64, 50)
	allocs := testing.AllocsPerRun(5, func() {
		_ = m.Condition(k, data)
		m.Predict(xs.Row(0), a, b)
		m.PredictMany(xs, mean, sd)
	})
	if allocs != 0 {
		t.Errorf("%v allocations", allocs)
	}
}

// BenchmarkPredict is the mean and deviation at 1e4 points, with n = 120 and 20 inputs.
func BenchmarkPredict(b *testing.B) {
	rng := rand.New(rand.NewPCG(8, 8))
	m, xs := conditioned(b, PaperKernel(20), sampled(rng, 120, 20, wavy)), randomPoints(rng, 10_000, 20)
	mean, sd := make([]float64, xs.Rows), make([]float64, xs.Rows)
	for b.Loop() {
		m.PredictMany(xs, mean, sd)
	}
}

// BenchmarkFit is ten steps of fitting, with n = 120 and 20 inputs.
func BenchmarkFit(b *testing.B) {
	data, prior := sampled(rand.New(rand.NewPCG(9, 9)), 120, 20, wavy), PaperKernel(20)
	var m Model
	for b.Loop() {
		if err := m.Fit(prior, prior, data, 10); err != nil {
			b.Fatal(err)
		}
	}
}
