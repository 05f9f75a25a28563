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
	f.Origin().Assets[a.Name] = at
	if key == "assets" {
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

// nameKey returns the key of a mapping that gives an asset's name, or "".
func nameKey(entries []entry) string {
	for _, column := range table.NameColumns() {
		for _, e := range entries {
			if strings.EqualFold(e.key, column) {
				return e.key
			}
		}
	}
	return ""
}

func (f *File) readAsset(key string, n *yaml.Node) spec.Asset {
	var a spec.Asset
	entries := f.entries(key, n)
	name := nameKey(entries)
	for _, e := range entries {
		written := f.text(key+": "+text.Clip(e.key, 40), e.value)
		if e.key == name {
			a.Name = written
			continue
		}
		column := f.columnOf(key, e, entries)
		if isTicker := column == "underlying" && written == "NULL"; isNull(e.value) && !isTicker {
			written = ""
		}
		c := table.Cell{Text: written}
		c.Number, c.IsNumber = text.Number(written)
		setCell(&a, column, c)
		_, isStored := a.Values[column]
		if isQuoted := e.value.Tag == "!!str" && e.value.Style != 0; isStored && c.IsNumber && isQuoted {
			a.Labels[column] = written // so it keeps its spelling
		}
	}
	return a
}

// columnOf returns the column that one of an asset's entries sets. The two that are fields of an asset may be spelled in any case.
func (f *File) columnOf(key string, e entry, all []entry) string {
	folded := table.ColumnKey(e.key)
	if folded != "underlying" && folded != "payoff" {
		return e.key
	}
	if slices.ContainsFunc(all, func(other entry) bool { return other.key != e.key && table.ColumnKey(other.key) == folded }) {
		f.fail(e.line, key, folded+" is set twice, in two spellings")
	}
	return folded
}

// readRows reads a table with an asset to a row, which a key names, and passes on each row.
func (f *File) readRows(key, path string, add func(spec.Asset, hidden.Place)) error {
	file := f.tablePath(path)
	assets, err := f.format.Cache.ReadAssets(file, f.format)
	if err != nil {
		return f.blame(key, err)
	}
	f.Origin().Warnings = append(f.Origin().Warnings, assets.Warnings...)
	f.note(key, assets.Reading)
	for _, row := range assets.Rows {
		a := spec.Asset{Name: row.Name}
		for column, cell := range row.Cells {
			setCell(&a, column, cell)
			if cell.Day != "" {
				f.Origin().Days[cell.Text] = cell.Day
			}
		}
		add(a, hidden.Place{File: file, Line: row.Line})
	}
	if f.err != nil {
		return f.err
	}
	return nil
}

func (f *File) readAssetTable(key string) error {
	if f.paths[key] == "" {
		return nil
	}
	return f.readRows(key, f.paths[key], func(a spec.Asset, at hidden.Place) { f.addAsset(key, a, at) })
}

const joinKey = "join"

// readJoin reads a path, or a list of paths and rows.
func (f *File) readJoin(key string, n *yaml.Node) {
	for _, item := range f.oneOrList(key, n) {
		if item.Kind == yaml.ScalarNode {
			f.joins = append(f.joins, f.text(key, item))
			continue
		}
		row := f.readAsset(key, item)
		if row.Name == "" {
			f.fail(item.Line, key, "this row has no name, ticker or symbol")
		}
		f.Join = append(f.Join, row)
	}
}

func (f *File) readJoinedTables() error {
	for _, path := range f.joins {
		add := func(a spec.Asset, _ hidden.Place) { f.Join = append(f.Join, a) }
		if err := f.readRows(joinKey, path, add); err != nil {
			return err
		}
	}
	return nil
}
