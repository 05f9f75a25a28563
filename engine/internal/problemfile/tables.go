package problemfile

import (
	"cmp"
	"errors"
	"path"
	"path/filepath"
	"slices"

	"go.yaml.in/yaml/v3"

	"github.com/cvarbo/cvarbo/engine/internal/hidden"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/internal/table"
	"github.com/cvarbo/cvarbo/internal/text"
)

func (f *File) readPath(key string, n *yaml.Node) { f.paths[key] = f.text(key, n) }

func (f *File) readPrices(key string, n *yaml.Node) {
	items := []*yaml.Node{n}
	if n.Kind == yaml.SequenceNode {
		items = f.list(key, n)
	}
	for _, item := range items {
		f.prices = append(f.prices, f.readInput(key, item))
	}
}

func (f *File) readReturns(key string, n *yaml.Node) {
	if in := f.readInput(key, n); in.Path != "" {
		f.returns = &in
	}
}

func (f *File) readCorrelation(key string, n *yaml.Node) {
	written := f.text(key, n)
	if correlation, ok := text.Number(written); ok {
		f.Market.Correlation = correlation
	} else {
		f.paths[key] = written
	}
}

// relative returns a path that is relative to the problem file.
func (f *File) relative(name string) string {
	if f.format.Files != nil {
		return path.Join(path.Dir(f.file), name)
	}
	if !filepath.IsAbs(name) {
		return filepath.Join(filepath.Dir(f.file), name)
	}
	return name
}

// tablePath is relative, and notes the table.
func (f *File) tablePath(name string) string {
	file, _ := table.SplitSheet(f.relative(name))
	f.Origin().Tables = append(f.Origin().Tables, file)
	return f.relative(name)
}

// note keeps what was understood of a table, and what it holds for the problem.
func (f *File) note(holds string, r table.Reading) {
	r.Holds = holds
	f.Origin().Readings = append(f.Origin().Readings, r)
}

// blame moves a fault with a whole table, such as its absence, to the line that names it.
func (f *File) blame(key string, err error) error {
	e, ok := errors.AsType[*table.Error](err)
	switch {
	case ok && e.File == key: // an inline matrix
		return f.Bad(key, e.Message)
	case ok && e.Line == 0:
		return f.Bad(key, e.Error())
	}
	return err
}

const (
	pricesKey      = "market.prices"
	returnsKey     = "market.returns"
	correlationKey = "market.correlation"
	covarianceKey  = "market.covariance"
)

type neededColumns = func(p *spec.Problem, withHistory bool) ([]string, error)

// readMarket follows the market's paths. It reads only the columns that needed
// lists, so that the others cost no periods and raise no errors.
func (f *File) readMarket(needed neededColumns, forStresses stressColumns) error {
	hasHistory := f.prices != nil || f.returns != nil
	hasCovariance := f.paths[covarianceKey] != ""
	if !hasHistory && !hasCovariance && f.paths[correlationKey] == "" {
		return nil
	}
	wanted, err := needed(f.Problem, hasHistory || hasCovariance && len(f.Assets) == 0)
	if err != nil {
		return err
	}
	if hasHistory {
		wanted, err = f.readHistory(wanted, needed)
		if err != nil {
			return err
		}
		if err := f.readStressColumns(wanted, forStresses); err != nil {
			return err
		}
		f.Origin().Readings = append(f.Origin().Readings, cmp.Or(f.Origin().Stressed, f.Origin().History).Readings...)
	}
	f.Market.Correlations, err = f.readMatrix(correlationKey, wanted)
	if err != nil {
		return err
	}
	f.Market.Covariance, err = f.readMatrix(covarianceKey, wanted)
	return err
}

// readHistory reads the wanted columns. Their prices can show that more are needed, so it reads again until none is.
// It returns all that were.
func (f *File) readHistory(wanted []string, needed neededColumns) ([]string, error) {
	for i := range f.prices {
		f.locate(&f.prices[i])
	}
	if f.returns != nil {
		f.locate(f.returns)
	}
	for {
		series, err := f.readSeries(wanted)
		if err != nil {
			return nil, err
		}
		f.adopt(series)
		more, err := needed(f.Problem, true)
		if err != nil {
			return nil, err
		}
		more = slices.DeleteFunc(more, func(name string) bool { return slices.Contains(wanted, name) })
		if len(more) == 0 {
			return wanted, nil
		}
		wanted = append(wanted, more...)
	}
}

// locate completes the input of a history that is in a file.
func (f *File) locate(in *table.Input) {
	if !in.HasFile() {
		return
	}
	in.Path = f.tablePath(in.Path)
	for _, a := range f.Assets {
		in.Columns = append(in.Columns, a.Name)
	}
}

// readSeries reads some columns of the prices, or else of the returns.
func (f *File) readSeries(wanted []string) (*table.Series, error) {
	if f.prices != nil {
		series, err := f.format.Cache.Prices(f.prices, wanted, f.format)
		return series, f.blame(pricesKey, f.suggestProxy(err))
	}
	series, err := f.format.Cache.Returns(*f.returns, wanted, f.format)
	return series, f.blame(returnsKey, f.suggestProxy(err))
}

// suggestProxy adds to an error about a history that lacks an asset what an account can do about it.
func (f *File) suggestProxy(err error) error {
	if e, ok := errors.AsType[*table.Error](err); ok && e.Kind == table.Missing && f.Account != nil {
		e.Message += "; an asset with no history of its own can take that of another column, named in its column proxy"
	}
	return err
}

func (f *File) readMatrix(key string, wanted []string) (*spec.Table, error) {
	if f.paths[key] == "" {
		return nil, nil
	}
	file := f.tablePath(f.paths[key])
	m, err := f.format.Cache.ReadMatrix(file, wanted, key == correlationKey, f.format)
	if err != nil {
		return nil, f.blame(key, err)
	}
	f.note(m.Reading.Holds, m.Reading)
	f.Origin().Correlations = map[string]hidden.Place{}
	for i, line := range m.Lines {
		f.Origin().Correlations[m.Names[i]] = hidden.Place{File: file, Line: line}
	}
	return &spec.Table{Names: m.Names, Rows: m.Values}, nil
}

// adopt makes a series the market's history. Binding refuses a market that has both prices and returns.
func (f *File) adopt(s *table.Series) {
	f.Origin().History = s
	history := &spec.Table{Names: s.Names, Rows: s.Values, Probability: s.Probability, Dates: s.Dates, Partial: s.Partial}
	if f.prices != nil {
		f.Market.Prices = history
	}
	if f.returns != nil {
		f.Market.Returns = history
	}
}
