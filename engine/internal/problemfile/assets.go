package problemfile

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/cvarbo/cvarbo/engine/internal/hidden"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/internal/table"
	"github.com/cvarbo/cvarbo/internal/text"
)

// leadingZero marks codes such as 0700, which would not survive being a number.
var leadingZero = regexp.MustCompile(`^0\d+$`)

// setCell stores one column of an asset.
func setCell(a *spec.Asset, column string, c table.Cell) {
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

// addAsset adds to the list of a key: assets or factors.
func (f *File) addAsset(key string, a spec.Asset, at hidden.Place) {
	if first, ok := f.Origin().Assets[a.Name]; ok {
		f.fail(at.Line, key, fmt.Sprintf("duplicate name %q, first on line %d", text.Clip(a.Name, 40), first.Line))
	}
	if f.Origin().Assets[a.Name] = at; key == "assets" {
		f.Assets = append(f.Assets, a)
	} else {
		f.Factors = append(f.Factors, a)
	}
}

func (f *File) readAssets(key string, n *yaml.Node) {
	if n.Kind == yaml.ScalarNode {
		f.paths[key] = f.text(key, n)
		return
	}
	for _, item := range f.list(key, n) {
		a := spec.Asset{Name: strings.TrimSpace(item.Value)}
		if item.Kind != yaml.ScalarNode {
			a = f.readAsset(key, item)
		}
		if a.Name == "" {
			f.fail(item.Line, key, "this asset has no name, ticker or symbol")
		}
		f.addAsset(key, a, hidden.Place{File: f.file, Line: item.Line})
	}
}

func (f *File) readAsset(key string, n *yaml.Node) spec.Asset {
	var a spec.Asset
	entries, nameColumn := f.entries(key, n), ""
	for _, column := range slices.Backward(table.NameColumns()) {
		if i := slices.IndexFunc(entries, func(e entry) bool { return strings.EqualFold(e.key, column) }); i >= 0 {
			nameColumn = entries[i].key
		}
	}
	for _, e := range entries {
		c := table.Cell{Text: f.text(key+": "+text.Clip(e.key, 40), e.value)}
		if e.key == nameColumn {
			a.Name = c.Text
			continue
		}
		column := e.key
		if folded := table.ColumnKey(column); folded == "underlying" || folded == "payoff" {
			if column = folded; slices.ContainsFunc(entries, func(o entry) bool { return o.key != e.key && table.ColumnKey(o.key) == folded }) {
				f.fail(e.line, key, folded+" is set twice, in two spellings")
			}
		}
		if isNull(e.value) && !(column == "underlying" && c.Text == "NULL") {
			c.Text = ""
		}
		c.Number, c.IsNumber = text.Number(c.Text)
		setCell(&a, column, c)
		if _, number := a.Values[column]; number && c.IsNumber && e.value.Tag == "!!str" && e.value.Style != 0 {
			a.Labels[column] = c.Text // in quotes, it keeps its spelling
		}
	}
	return a
}

func (f *File) readAssetTable(key string) error {
	if f.paths[key] == "" {
		return nil
	}
	file := f.tablePath(f.paths[key])
	assets, err := table.ReadAssets(file, f.format)
	if err != nil {
		return f.blame(key, err)
	}
	f.Origin().Warnings = append(f.Origin().Warnings, assets.Warnings...)
	f.note(key, assets.Reading)
	for _, row := range assets.Rows {
		a := spec.Asset{Name: row.Name}
		for column, cell := range row.Cells {
			setCell(&a, column, cell)
		}
		f.addAsset(key, a, hidden.Place{File: file, Line: row.Line})
	}
	return nil
}
