package bind

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/cvarbo/cvarbo/engine/internal/fault"
	"github.com/cvarbo/cvarbo/engine/internal/keys"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/internal/text"
	"github.com/cvarbo/cvarbo/mc"
)

// Stress is a market of one scenario.
type Stress struct {
	Name   string
	Market mc.Market
	Model  *mc.Model
}

// stressLimits checks the stress scenarios, and returns their limits.
func stressLimits(p fault.Source, confidence float64) (limits []Limit, err error) {
	if len(p.Stress) > maxStresses {
		return nil, p.Bad("stress", fmt.Sprintf("the limit is %d scenarios", maxStresses))
	}
	for i, s := range p.Stress {
		if key := keys.Item("stress", i); s.Name == "" || s.Return == "" {
			return nil, p.Bad(key, "a scenario needs `name` and `return`")
		} else if slices.ContainsFunc(p.Stress[:i], func(o spec.Stress) bool { return o.Name == s.Name }) {
			return nil, p.Bad(key, "duplicate name "+text.Quoted(s.Name))
		} else if s.MaxLoss != nil {
			limits = append(limits, Limit{Key: key + ".max_loss", Value: *s.MaxLoss, Confidence: confidence, Stress: s.Name})
		}
	}
	return limits, nil
}

func (b *Problem) bindStresses(ctx context.Context) error {
	for i, s := range b.Source.Stress {
		key := keys.Item("stress", i) + ".return"
		var prices [][]float64
		for _, name := range b.underlyings {
			price, err := b.priceOf(name, key)
			if row, ok := b.rowOf[name]; ok && err != nil && row >= len(b.assets) { // a rate may be 0, or less
				price, err = b.number(row, key, "price")
			}
			if err != nil {
				return err
			}
			move, err := b.number(b.describing(name), key, s.Return)
			if e := fault.Of(err, spec.BadInput); e != nil && e.Unwrap() != nil && !slices.Contains(b.root[:len(b.rowOf)], name) {
				e.Message = fmt.Sprintf("%s: %s moves too, but has no columns; list it under factors", key, text.Quoted(name))
			}
			if err != nil {
				return err
			} else if move < -1 {
				return b.Source.Bad(key, fmt.Sprintf("%s would lose more than all of its price, with a return of %v; write a fall of 20%% as -0.2", text.Quoted(name), move))
			}
			prices = append(prices, []float64{price * (1 + move)})
		}
		market := b.straight(prices)
		model, err := b.Model.On(ctx, market)
		if err == nil {
			err = b.checkVolatilities(ctx, model)
		}
		if e := fault.Of(b.Explain(err), spec.BadInput); e != nil {
			e.Message += ", in the stress " + text.Quoted(s.Name)
			return e
		} else if err != nil {
			return err
		}
		b.Stresses = append(b.Stresses, Stress{s.Name, market, model})
	}
	return nil
}

// describing returns the row whose columns describe an underlying: its own, or that of an asset on it, or else a new one with none.
func (u *universe) describing(underlying string) int {
	if row, ok := u.rowOf[underlying]; ok {
		return row
	} else if row := slices.Index(u.root, underlying); row < 0 || row < len(u.assets) {
		described := spec.Asset{Name: underlying}
		if row >= 0 {
			described.Values, described.Labels = u.rows[row].Values, u.rows[row].Labels
		}
		u.rows, u.parent, u.root = append(u.rows, described), append(u.parent, -1), append(u.root, underlying)
		return len(u.rows) - 1
	}
	return slices.Index(u.root, underlying)
}

// StressOf returns the scenario that a limit is on.
func (b *Problem) StressOf(l Limit) Stress {
	return b.Stresses[slices.IndexFunc(b.Stresses, func(s Stress) bool { return s.Name == l.Stress })]
}

// Stressed returns the outcome of weights x in each stress scenario, after costs.
func (b *Problem) Stressed(ctx context.Context, x []float64) (outcomes spec.Weights, err error) {
	for _, s := range b.Stresses {
		gross, _, err := s.Model.Scenarios(mc.Options{}).Outcomes(ctx, x)
		costs, failure := b.Costs(x)
		if err = cmp.Or(err, failure); err != nil {
			return nil, b.Explain(err)
		}
		outcomes = append(outcomes, spec.Weight{Name: s.Name, Value: gross[0] - Sum(costs) + 0})
	}
	return outcomes, nil
}
