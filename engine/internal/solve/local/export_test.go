package local

import (
	"context"

	"github.com/cvarbo/cvarbo/engine/internal/formulate"
	"github.com/cvarbo/cvarbo/engine/internal/risk"
	"github.com/cvarbo/cvarbo/mc"
)

// Descend returns the CVaR at the end of one fine descent on a history, as a search's last is.
func Descend(ctx context.Context, f *formulate.Formulation, goal risk.Goal, start []float64) (float64, error) {
	d, err := newDescent(ctx, f, goal, mc.Options{})
	if err != nil {
		return 0, err
	}
	end, err := d.from(ctx, start, nil, fineShare)
	if err != nil {
		return 0, err
	}
	return end.cvar, nil
}
