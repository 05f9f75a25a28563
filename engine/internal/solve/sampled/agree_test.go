package sampled

import (
	"testing"

	"github.com/cvarbo/cvarbo/mc"
)

func TestWhenASetAgreesWithAFreshOne(t *testing.T) {
	fresh := mc.Risk{CVaR: 1, StdErr: 0.01}
	for name, c := range map[string]struct {
		own, fresh mc.Risk
		want       bool
	}{
		"lower by chance":         {mc.Risk{CVaR: 0.97, StdErr: 0.015}, fresh, true},
		"blind to some losses":    {mc.Risk{CVaR: 0.85, StdErr: 0.01}, fresh, false},
		"too noisy to solve on":   {mc.Risk{CVaR: 1, StdErr: 0.1}, fresh, false},
		"a stop-loss, in float32": {mc.Risk{CVaR: 0.1}, mc.Risk{CVaR: float64(float32(0.1))}, true},
	} {
		if got := agree(c.own, c.fresh); got != c.want {
			t.Errorf("%s: got %v", name, got)
		}
	}
}
