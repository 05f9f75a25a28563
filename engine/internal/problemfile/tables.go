package problemfile

import (
	"errors"
	"path"
	"path/filepath"
	"slices"

	"go.yaml.in/yaml/v3"

	"github.com/cvarbo/cvarbo/engine/internal/hidden"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/internal/table"
	"github.com/cvarbo/cvarbo/internal/text"
	"github.com/cvarbo/cvarbo/internal/warning"
)

func (f *File) readPrices(key string, n *yaml.Node) {
	items := []*yaml.Node{n}
	if n.Kind != yaml.ScalarNode {
		items = f.list(key, n)
	}
	for _, item := range items {
		f.prices = append(f.prices, f.text(key, item))
	}
}

func (f *File) readCorrelation(key string, n *yaml.Node) {
	var isNumber bool
	if f.Market.Correlation, isNumber = text.Number(f.text(key, n)); !isNumber {
		f.paths[key] = f.text(key, n)
	}
}

// relative returns a path that is relative to the problem file.
func (f *File) relative(name string) string {
	if f.format.Files != nil {
		return path.Join(path.Dir(f.file), name)
	} else if !filepath.IsAbs(name) {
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
	if e, ok := errors.AsType[*table.Error](err); ok && e.Line == 0 {
		return f.Bad(key, e.Error())
	}
	return err
}

// ReadMarket follows the market's paths. It reads only the columns that needed
// lists, so that the others cost no periods and raise no errors.
func (f *File) ReadMarket(needed func(p *spec.Problem, withHistory bool) ([]string, error)) error {
	const correlation, covariance = "market.correlation", "market.covariance"
	returns := f.paths["market.returns"]
	history := f.prices != nil || returns != ""
	if !history && f.paths[correlation]+f.paths[covariance] == "" {
		return nil
	}
	wanted, err := needed(f.Problem, history || f.paths[covariance] != "" && len(f.Assets) == 0)
	if err != nil {
		return err
	}
	for i, name := range f.prices {
		f.prices[i] = f.tablePath(name)
	}
	if returns != "" {
		returns = f.tablePath(returns)
	}
	// A history's prices can show that more columns are needed.
	for warnings, readings, read := f.Origin().Warnings, f.Origin().Readings, -1; read < len(wanted) && history; {
		if f.Origin().Warnings, f.Origin().Readings, read = warnings, readings, len(wanted); f.prices != nil {
			if f.Market.Prices, err = f.adopt(table.ReadPrices(f.prices, wanted, f.format)); err != nil {
				return f.blame("market.prices", err)
			}
		}
		if returns != "" {
			if f.Market.Returns, err = f.adopt(table.ReadReturns(returns, wanted, f.format)); err != nil {
				return f.blame("market.returns", err)
			}
		}
		more, err := needed(f.Problem, true)
		if err != nil {
			return err
		}
		wanted = append(wanted, slices.DeleteFunc(more, func(name string) bool { return slices.Contains(wanted, name) })...)
	}
	if f.Market.Correlations, err = f.readMatrix(correlation, wanted); err == nil {
		f.Market.Covariance, err = f.readMatrix(covariance, wanted)
	}
	return err
}

func (f *File) readMatrix(key string, wanted []string) (*spec.Table, error) {
	if f.paths[key] == "" {
		return nil, nil
	}
	file := f.tablePath(f.paths[key])
	m, err := table.ReadMatrix(file, wanted, key == "market.correlation", f.format)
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

func (f *File) adopt(s *table.Series, err error) (*spec.Table, error) {
	if err != nil {
		return nil, err
	}
	f.Origin().Losses = nil
	for _, w := range s.Warnings {
		f.Origin().Warnings = append(f.Origin().Warnings, w.Text)
		if w.Kind == warning.MissingRow {
			f.Origin().Losses = append(f.Origin().Losses, w.Text)
		}
	}
	f.Origin().Readings, f.Origin().TooFew = append(f.Origin().Readings, s.Readings...), s.TooFew
	return &spec.Table{Names: s.Names, Rows: s.Values, Probability: s.Probability, Dates: s.Dates, Partial: s.Partial}, nil
}
