package convex

import (
	"bufio"
	"encoding/binary"
	"flag"
	"math"
	"os"
	"slices"
	"testing"

	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/linalg"
	"github.com/cvarbo/cvarbo/polytope"
)

var scenarioFile = flag.String("scenarios", "", "for BenchmarkFile: float64s giving rows, columns, a floor on the mean, and then the outcomes")

// BenchmarkFile solves the very scenarios that scripts/compare.py gives to other solvers: long only, at confidence 0.95.
func BenchmarkFile(b *testing.B) {
	file, err := os.Open(*scenarioFile)
	if err != nil {
		b.Skip("no -scenarios file")
	}
	defer file.Close()
	var head [3]float64
	r := bufio.NewReader(file)
	if err := binary.Read(r, binary.LittleEndian, &head); err != nil {
		b.Fatal(err)
	}
	y := linalg.NewMatrix(int(head[0]), int(head[1]))
	if err := binary.Read(r, binary.LittleEndian, y.Data); err != nil {
		b.Fatal(err)
	}
	means, ones := make([]float64, y.Cols), slices.Repeat([]float64{1}, y.Cols)
	for s := range y.Rows {
		dense.Axpy(means, 1/head[0], y.Row(s))
	}
	p := Problem{Outcomes: y, Tail: 0.05, Space: polytope.Polytope{Lower: make([]float64, y.Cols), Upper: ones,
		Rows: []polytope.Row{{Coef: ones, Min: math.Inf(-1), Max: 1}, {Coef: means, Min: head[2], Max: math.Inf(1)}}}}
	var best Solution
	for b.Loop() {
		if best, err = Minimize(b.Context(), p); err != nil {
			b.Fatal(err)
		}
	}
	b.ReportMetric(best.CVaR*1e12, "picoCVaR") // scaled, as metrics print few decimals
}
