package bind

import (
	"cmp"
	"context"
	"errors"
	"math"

	"github.com/cvarbo/cvarbo/engine/internal/fault"
	"github.com/cvarbo/cvarbo/engine/internal/market"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/internal/warning"
	"github.com/cvarbo/cvarbo/mc"
)

// Past is the history behind a market.
type Past struct {
	History market.History
	Prior   market.Source  // the history under its half-life, before any fit or views
	Fit     *market.Family // nil if the market is the history itself
}

// marketKey is a key of the section market, and whether the problem sets it.
type marketKey struct {
	name string
	set  bool
}

func distributionKeys(m *spec.Market) []marketKey {
	return []marketKey{
		{"distribution", m.Distribution != ""},
		{"dof", m.DOF != 0 && m.Fit == ""},
		{"mean", m.Mean != ""},
		{"sd", m.SD != ""},
		{"correlation", hasCorrelation(m)},
		{"covariance", m.Covariance != nil},
	}
}

func historyKeys(m *spec.Market) []marketKey {
	return []marketKey{
		{"from", m.From != ""},
		{"to", m.To != ""},
		{"last", m.Last != 0},
		{"half_life", m.HalfLife != 0},
		{"fit", m.Fit != ""},
	}
}

func hasCorrelation(m *spec.Market) bool { return m.Correlation != 0 || m.Correlations != nil }

// refuseKeys refuses the first of some keys that is set.
func refuseKeys(p fault.Source, keys []marketKey, why string) error {
	for _, key := range keys {
		if key.set {
			return p.Bad("market."+key.name, why)
		}
	}
	return nil
}

// checkMarket refuses keys that contradict each other or would be ignored.
func (b *binder) checkMarket(context.Context) error {
	p := b.p.Source
	if p.Market.Prices != nil && p.Market.Returns != nil {
		return p.Bad("market.returns", "set either prices or returns, not both")
	}
	if b.series == nil {
		return cmp.Or(b.u.checkDistribution(), checkSteps(p), checkDOF(p))
	}
	why := "this describes a distribution, but the market is a history; remove one of them, or set market.fit"
	return cmp.Or(refuseKeys(p, distributionKeys(&p.Market), why), checkSteps(p), checkDOF(p), b.checkCoverage())
}

func (u *universe) checkDistribution() error {
	p, m := u.problem, &u.problem.Market
	if err := refuseKeys(p, historyKeys(m), "this applies to a history; give prices or returns"); err != nil {
		return err
	}
	hasMean := m.Mean != "" || u.columns["mean"]
	hasSD := m.SD != "" || u.columns["sd"]
	switch {
	case m.Covariance != nil && (m.SD != "" || hasCorrelation(m)):
		return p.Bad("market.covariance", "this stands in place of sd and correlation; remove them")
	case m.Covariance == nil && !(hasMean && hasSD):
		return p.Bad("market", "give the mean and sd of each future price, or prices, or returns")
	case m.Horizon != 0:
		return p.Bad("market.horizon", "this applies to prices or returns; a distribution's mean and sd already describe the horizon")
	case m.Distribution == string(mc.StudentT) && m.DOF == 0:
		return p.Bad("market.distribution", "student_t needs dof, its degrees of freedom")
	case !(math.Abs(m.Correlation) <= 1):
		return p.Badf("market.correlation", "%v is not between -1 and 1", m.Correlation)
	}
	return nil
}

func checkSteps(p fault.Source) error {
	m := &p.Market
	if m.Steps < 0 || m.Steps > maxSteps {
		return p.Badf("market.steps", "%d is outside the limits of 1 to %d", m.Steps, maxSteps)
	}
	if m.Steps != 0 && m.Steps != pathSteps(m) {
		return p.Badf("market.steps", "on a history the steps are the rows of the horizon, which is %d; set market.horizon instead", pathSteps(m))
	}
	return nil
}

func checkDOF(p fault.Source) error {
	m := &p.Market
	switch {
	case m.DOF == 0:
		return nil
	case cmp.Or(m.Distribution, m.Fit) != string(mc.StudentT):
		return p.Bad("market.dof", "this applies only to distribution: student_t")
	case !(m.DOF > 2 && m.DOF <= maxDOF):
		return p.Badf("market.dof", "%v must be above 2, for sd to exist, and at most %v", m.DOF, maxDOF)
	}
	return nil
}

// bindSource makes the source of scenarios: a distribution, or a history under its half-life and any fit, and then the views.
func (b *binder) bindSource(context.Context) (err error) {
	var source market.Source
	if b.series == nil {
		source, err = b.u.distribution(b.p.Book.Inputs)
	} else {
		source, err = b.bindPast()
	}
	if err != nil {
		return err
	}
	b.p.Market = market.WithViews(source, b.p.Book.Views)
	return nil
}

func (b *binder) bindPast() (market.Source, error) {
	const fewestToFit = 100 // at which a volatility is still 7% off
	m, book := &b.p.Source.Market, b.p.Book
	history := market.History{Series: b.series, Inputs: book.Inputs, Today: book.Today, Period: describePeriod(b.p.Source.Problem, b.series.Table)}
	for _, name := range book.Inputs.Underlyings {
		column, _ := b.series.Column(b.u.columnOf(name)) // checkCoverage and zOf have seen to it
		history.Columns = append(history.Columns, column)
	}
	past := &Past{History: history, Prior: market.WithHalfLife(history, m.HalfLife)}
	b.p.Past = past
	if m.Fit == "" {
		b.p.Pricing = Listed
		return past.Prior, nil
	}
	past.Fit = &market.Family{Distribution: mc.Distribution(m.Fit), DOF: m.DOF, Inputs: book.Inputs, Horizon: b.series.Horizon}
	if separate := market.SeparatePeriods(market.Probabilities(past.Prior), b.series.Horizon); separate < fewestToFit {
		b.u.warnings.Add(warning.Sampling,
			"the market is fitted to only %.0f separate periods, and the standard errors leave out the error in that fit", separate)
	}
	fitted, err := market.Fit(past.Prior, *past.Fit)
	if errors.Is(err, market.ErrTooFewToFit) {
		return nil, b.p.Source.Bad("market.fit", err.Error())
	}
	return fitted, err
}

// bindModel joins the book to its market.
func (b *binder) bindModel(ctx context.Context) error {
	model, err := mc.NewModel(ctx, b.p.Market.Market(), b.p.Book.Formulas)
	if err != nil {
		return b.u.explain(err)
	}
	b.p.Model = model
	return b.checkVolatilities(ctx, model)
}

// On returns a simulated problem in another simulated market.
func (p *Problem) On(ctx context.Context, source market.Source) (*Problem, error) {
	other := *p
	other.Market = source
	model, err := mc.NewModel(ctx, source.Market(), p.Book.Formulas)
	if err != nil {
		return nil, p.Explain(err)
	}
	other.Model = model
	other.Structure = analyse(&other)
	other.ClosedForm = closedFormOf(&other)
	return &other, nil
}

// Reweighted returns a problem with listed scenarios under other probabilities, which any views no longer change.
func (p *Problem) Reweighted(probability []float64) *Problem {
	other := *p
	other.Model = p.Model.Reweighted(probability)
	if p.Structure.Form == Separable {
		other.Structure.Linear = p.Structure.Linear.Reweighted(probability)
	} else if p.Structure.Form == Linear {
		other.Structure.Linear = other.Model
	}
	return &other
}
