package solve

import (
	"github.com/cvarbo/cvarbo/engine/internal/bind"
	"github.com/cvarbo/cvarbo/engine/internal/risk"
)

// refuseMeasures is the refusal of a search that knows one CVaR and the return, for what is written in measures.
func refuseMeasures(search string, goal risk.Goal) *bind.Obstacle {
	keeps := search + " keeps to one cvar and one floor on the mean, and cannot honour "
	_, isCVaR := goal.Risk.AsCVaR()
	if c := goal.HeadlineCap(); !isCVaR && goal.Objective == risk.MaxReturn { // the risk is that cap's
		return &bind.Obstacle{Key: c.Rule.Key, Why: keeps + c.Rule.Name}
	}
	isWrittenRatio := goal.Objective == risk.MaxRatio && !goal.IsNamed()
	if !isCVaR || isWrittenRatio || goal.Budget != nil {
		return &bind.Obstacle{Key: goal.Key(), Why: keeps + goal.Written.Label}
	}
	for _, c := range goal.Further().Caps {
		if c.Rule.Written != nil || c.Rule == bind.MaxCVaR {
			return &bind.Obstacle{Key: c.Rule.Key, Why: keeps + c.Rule.Name}
		}
	}
	return nil
}

// unbounded words a ratio that has no maximum, or a risk budget that has no risk to share.
func unbounded(p *bind.Problem, goal risk.Goal) error {
	switch {
	case goal.Budget != nil:
		return p.Source.Badf(goal.Key(), "some allowed weights have a %s of 0 or less, so there is no risk to share; "+
			"give any riskless asset a share of 0, and use payoffs that are net returns", goal.Risk)
	case !goal.IsNamed():
		return p.Source.Badf(goal.Key(), "the ratio has no maximum, as some weights earn more than its hurdle with a %s of 0 or less", goal.Risk)
	}
	return p.Source.Bad("objective", "max_ratio has no maximum, as some weights earn more than risk_free with a CVaR of 0 or less; "+
		"use min_cvar or max_return, or payoffs that are net returns")
}
