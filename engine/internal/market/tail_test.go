package market

import (
	"math"
	"testing"
)

// The quantiles are scipy's, and the means are integrals of those.
func TestStandardTails(t *testing.T) {
	for _, c := range []struct{ dof, tail, quantile, mean float64 }{
		{2.1, 0.01, 1.4251421693, 2.7530092996},
		{3, 0.05, 1.3587150126, 2.2368093943},
		{4.5, 1e-06, 23.166675384, 29.807051289},
		{6, 0.5, 0, 0.75},
		{8, 0.9, -1.2096775426, 0.19811636321},
		{30, 0.045, 1.6925459895, 2.1399808953},
		{200, 0.0001, 3.7701275825, 4.0230934877},
		{100000, 0.04, 1.7506863552, 2.154355472},
		{100000, 0.05, 1.644852416, 2.0627216027},
		{math.Inf(1), 0.05, 1.644853627, 2.0627128075},
		{math.Inf(1), 1e-09, 5.997807015, 6.1563422408},
		{1e15, 0.05, 1.644853627, 2.0627128075},
	} {
		quantile, mean := standardTail(c.dof, c.tail)
		if !(math.Abs(quantile-c.quantile) <= 1e-8*c.mean && math.Abs(mean-c.mean) <= 1e-8*c.mean) {
			t.Errorf("got %v and %v, want %+v", quantile, mean, c)
		}
	}
}
