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
		f.correlation = f.text(key, n)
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
	f.Origin().Tables = append(f.Origin().Tables, f.relative(name))
	return f.relative(name)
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
	if f.prices == nil && f.returns == "" && f.correlation == "" {
		return nil
	}
	wanted, err := needed(f.Problem, f.prices != nil || f.returns != "")
	if err != nil {
		return err
	}
	for i, name := range f.prices {
		f.prices[i] = f.tablePath(name)
	}
	if f.returns != "" {
		f.returns = f.tablePath(f.returns)
	}
	// A history's prices can show that more columns are needed.
	for warnings, read := f.Origin().Warnings, -1; read < len(wanted) && (f.prices != nil || f.returns != ""); {
		if f.Origin().Warnings, read = warnings, len(wanted); f.prices != nil {
			if f.Market.Prices, err = f.adopt(table.ReadPrices(f.prices, wanted, f.format)); err != nil {
				return f.blame("market.prices", err)
			}
		}
		if f.returns != "" {
			if f.Market.Returns, err = f.adopt(table.ReadReturns(f.returns, wanted, f.format)); err != nil {
				return f.blame("market.returns", err)
			}
		}
		more, err := needed(f.Problem, true)
		if err != nil {
			return err
		}
		wanted = append(wanted, slices.DeleteFunc(more, func(name string) bool { return slices.Contains(wanted, name) })...)
	}
	if f.correlation == "" {
		return nil
	}
	file := f.tablePath(f.correlation)
	rows, lines, err := table.ReadCorrelation(file, wanted, f.format)
	f.Origin().Correlations, f.Market.Correlations = map[string]hidden.Place{}, &spec.Table{Names: wanted, Rows: rows}
	for i, line := range lines {
		f.Origin().Correlations[wanted[i]] = hidden.Place{File: file, Line: line}
	}
	return f.blame("market.correlation", err)
}

func (f *File) adopt(s *table.Series, err error) (*spec.Table, error) {
	if err != nil {
		return nil, err
	}
	f.Origin().Warnings = append(f.Origin().Warnings, s.Warnings...)
	return &spec.Table{Names: s.Names, Rows: s.Values, Probability: s.Probability}, nil
}
