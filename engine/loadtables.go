package engine

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/cvarbo/cvarbo/internal/table"
	"github.com/cvarbo/cvarbo/internal/text"
)

// nameColumns are the columns that can name an asset, the preferred first.
func nameColumns() []string { return []string{"ticker", "symbol", "name"} }

// leadingZero marks codes such as 0700, which would not survive being a number.
var leadingZero = regexp.MustCompile(`^0\d+$`)

// setCell stores one column of an asset.
func (a *Asset) setCell(column string, c table.Cell) {
	if a.Values == nil {
		a.Values, a.Labels = map[string]float64{}, map[string]string{}
	}
	switch {
	case column == "underlying":
		a.Underlying = c.Text
	case column == "payoff":
		a.Payoff = c.Text
	case c.IsNumber && !leadingZero.MatchString(c.Text):
		a.Values[column] = c.Number
	case strings.EqualFold(c.Text, "true"):
		a.Values[column] = 1
	case strings.EqualFold(c.Text, "false"):
		a.Values[column] = 0
	default:
		a.Labels[column] = c.Text
	}
}

func (l *loader) addAsset(a Asset, at location) {
	if first, ok := l.problem.origin.assets[a.Name]; ok {
		l.fail(at.line, "assets", fmt.Sprintf("duplicate name %q, first on line %d", text.Clip(a.Name, 40), first.line))
	}
	l.problem.origin.assets[a.Name] = at
	l.problem.Assets = append(l.problem.Assets, a)
}

func (l *loader) readAssets(key string, n *yaml.Node) {
	if n.Kind == yaml.ScalarNode {
		l.assets = l.text(key, n)
		return
	}
	for _, item := range l.list(key, n) {
		a := Asset{Name: strings.TrimSpace(item.Value)}
		if item.Kind != yaml.ScalarNode {
			a = l.readAsset(key, item)
		}
		if a.Name == "" {
			l.fail(item.Line, key, "this asset has no name, ticker or symbol")
		}
		l.addAsset(a, location{l.file, item.Line})
	}
}

func (l *loader) readAsset(key string, n *yaml.Node) Asset {
	var a Asset
	entries, nameColumn := l.entries(key, n), ""
	for _, column := range slices.Backward(nameColumns()) {
		if i := slices.IndexFunc(entries, func(e entry) bool { return strings.EqualFold(e.key, column) }); i >= 0 {
			nameColumn = entries[i].key
		}
	}
	for _, e := range entries {
		c := table.Cell{Text: l.text(key+": "+text.Clip(e.key, 40), e.value)}
		if e.key == nameColumn {
			a.Name = c.Text
			continue
		}
		if isNull(e.value) && !(e.key == "underlying" && c.Text == "NULL") {
			c.Text = ""
		}
		c.Number, c.IsNumber = parseNumber(c.Text)
		a.setCell(e.key, c)
	}
	return a
}

// readTables follows the paths in the file. Only the columns that the assets
// need are read, so that the others cost no periods and raise no errors.
func (l *loader) readTables() error {
	p := l.problem
	if name, err := l.format.Validate(); err != nil {
		return p.bad("tables."+name, err.Error())
	}
	p.origin.format = l.format
	p.origin.format.Files = nil // weights come from the machine's own files
	if l.assets != "" {
		if err := l.readAssetTable(); err != nil {
			return l.blame("assets", err)
		}
	}
	if l.prices == nil && l.returns == "" && l.correlation == "" {
		return nil
	}
	wanted, err := p.underlyings(l.prices != nil || l.returns != "")
	if err != nil {
		return err
	}
	if l.prices != nil {
		for i, name := range l.prices {
			l.prices[i] = l.tablePath(name)
		}
		if p.Market.Prices, err = l.adopt(table.ReadPrices(l.prices, wanted, l.format)); err != nil {
			return l.blame("market.prices", err)
		}
	}
	if l.returns != "" {
		if p.Market.Returns, err = l.adopt(table.ReadReturns(l.tablePath(l.returns), wanted, l.format)); err != nil {
			return l.blame("market.returns", err)
		}
	}
	if l.correlation != "" {
		file := l.tablePath(l.correlation)
		rows, lines, err := table.ReadCorrelation(file, wanted, l.format)
		if err != nil {
			return l.blame("market.correlation", err)
		}
		for i, name := range wanted {
			p.origin.correlations[name] = location{file, lines[i]}
		}
		p.Market.Correlations = &Table{Names: wanted, Rows: rows}
	}
	return nil
}

// blame moves a fault with a whole table, such as its absence, to the line that names it.
func (l *loader) blame(key string, err error) error {
	if e, ok := errors.AsType[*table.Error](err); ok && e.Line == 0 {
		return l.problem.bad(key, e.Error())
	}
	return err
}

func (l *loader) readAssetTable() error {
	file := l.tablePath(l.assets)
	assets, err := table.ReadAssets(file, l.format)
	if err != nil {
		return err
	}
	l.problem.origin.warnings = append(l.problem.origin.warnings, assets.Warnings...)
	for _, row := range assets.Rows {
		a := Asset{Name: row.Name}
		for column, cell := range row.Cells {
			a.setCell(column, cell)
		}
		l.addAsset(a, location{file, row.Line})
	}
	return nil
}

func (l *loader) adopt(s *table.Series, err error) (*Table, error) {
	if err != nil {
		return nil, err
	}
	l.problem.origin.warnings = append(l.problem.origin.warnings, s.Warnings...)
	return &Table{Names: s.Names, Rows: s.Values, Probability: s.Probability}, nil
}
