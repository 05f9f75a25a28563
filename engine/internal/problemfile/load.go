// Package problemfile turns the text of a problem file, and the tables that it names, into a problem.
package problemfile

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"reflect"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/cvarbo/cvarbo/engine/internal/fault"
	"github.com/cvarbo/cvarbo/engine/internal/hidden"
	"github.com/cvarbo/cvarbo/engine/internal/keys"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/internal/table"
	"github.com/cvarbo/cvarbo/internal/text"
)

// Input past these limits is refused before it costs time or memory. docs/reference/limits.md lists them.
const (
	maxFileBytes  = 2 << 20 // 5,000 inline assets of 400 bytes
	maxYAMLValues = 500_000 // after aliases are expanded
	maxNesting    = 64
)

// document declares every key of a problem file.
type document struct {
	Schema string `json:"$schema,omitempty" doc:"Where an editor finds this schema. cvarbo ignores it."`
	spec.Problem
	Format table.Format `json:"tables,omitzero" doc:"Settles what the tables leave ambiguous."`
}

// specialForms has the keys whose form in a file is not that of their field.
var specialForms = map[string]struct {
	schema schema
	read   func(f *File, key string, n *yaml.Node)
}{
	"assets":             {pathOrList(oneOfTypes("object", "string", "number")), (*File).readAssets},
	"factors":            {pathOrList(oneOfTypes("object", "string", "number")), (*File).readAssets},
	"holdings":           {oneOfTypes("object", "string"), (*File).readWeights},
	"benchmark":          {oneOfTypes("object", "string", "number"), (*File).readWeights},
	"market.correlation": {oneOfTypes("number", "string"), (*File).readCorrelation},
	"market.covariance":  {schema{Type: "string"}, func(f *File, key string, n *yaml.Node) { f.paths[key] = f.text(key, n) }},
	"market.prices":      {pathOrList(schema{Type: "string"}), (*File).readPrices},
	"market.returns":     {schema{Type: "string"}, func(f *File, key string, n *yaml.Node) { f.paths[key] = f.text(key, n) }},
}

// File is a problem being read, with the paths that remain to be followed.
type File struct {
	fault.Source
	decoder
	format table.Format

	paths   map[string]string // by key
	prices  []string
	weights map[string]string // by key, where they are not written out
}

// Parse reads a problem, its assets and its weights, but not yet the market's tables. Paths are
// relative to name, within files or, if that is nil, the machine's own.
func Parse(r io.Reader, name string, files fs.FS) (*File, error) {
	raw, err := io.ReadAll(io.LimitReader(r, maxFileBytes+1))
	if err != nil {
		return nil, fault.Unreadable(name, err)
	} else if len(raw) > maxFileBytes {
		return nil, fault.In(name, 0, fmt.Sprintf("a problem file is limited to %d MB; put long lists of assets in a table", maxFileBytes>>20))
	}
	source, err := table.DecodeText(raw)
	if e, ok := errors.AsType[*table.Error](err); ok {
		return nil, fault.In(name, e.Line, e.Message)
	}
	f, err := decode(name, normalise(source))
	if err != nil {
		return nil, err
	}
	if key, err := f.format.Validate(); err != nil {
		return nil, f.Bad("tables."+key, err.Error())
	}
	f.format.Files = files
	if err := cmp.Or(f.readAssetTable("assets"), f.readAssetTable("factors")); err != nil {
		return nil, err
	}
	return f, cmp.Or(f.followWeights("holdings"), f.followWeights("benchmark"))
}

func decode(name string, source []byte) (*File, error) {
	root, err := parseYAML(name, source)
	if err != nil {
		return nil, err
	}
	var doc document
	f := &File{Source: fault.Source{Problem: &doc.Problem}, decoder: newDecoder(name, source), paths: map[string]string{}, weights: map[string]string{}}
	o := f.Origin()
	o.File, o.Lines, o.Loaded, o.Assets = name, map[string]int{}, map[string]string{}, map[string]hidden.Place{}
	o.Weights = map[string][]hidden.Place{}
	if f.read("", root, reflect.ValueOf(&doc).Elem()); f.err != nil {
		return nil, f.err
	}
	for key := range o.Lines {
		o.Loaded[key] = f.Spell(key)
	}
	f.format, o.Format = doc.Format, doc.Format
	return f, nil
}

func within(section, name string) string { return strings.TrimPrefix(section+"."+name, ".") }

// read stores a key's value in its field, by the field's type.
func (f *File) read(key string, n *yaml.Node, field reflect.Value) {
	if form, ok := specialForms[key]; ok {
		form.read(f, key, n)
		return
	}
	switch dst := field.Addr().Interface().(type) {
	case *string:
		*dst = f.text(key, n)
	case *bool:
		*dst = f.flag(key, n)
	case **bool:
		*dst = new(f.flag(key, n))
	case *float64:
		*dst = f.nonZero(key, n)
	case **float64:
		*dst = new(f.number(key, n))
	case *int:
		*dst = f.whole(key, n, f.nonZero(key, n))
	case **int:
		*dst = new(f.whole(key, n, f.number(key, n)))
	case **uint64:
		*dst = new(f.seed(key, n))
	case *map[string]string:
		*dst = map[string]string{}
		for _, e := range f.entries(key, n) {
			f.Origin().Lines[within(key, e.key)], (*dst)[e.key] = e.line, f.text(within(key, e.key), e.value)
		}
	default:
		if field.Kind() == reflect.Struct {
			f.readSection(key, n, field)
			return
		} else if field.Kind() == reflect.Pointer {
			field.Set(reflect.New(field.Type().Elem()))
			field = field.Elem()
		}
		items := f.list(key, n)
		field.Set(reflect.MakeSlice(field.Type(), len(items), len(items)))
		for i := 0; i < len(items) && f.err == nil; i++ {
			f.Origin().Lines[keys.Item(key, i)] = items[i].Line
			f.read(keys.Item(key, i), items[i], field.Index(i))
		}
	}
}

// readSection reads a mapping into a struct. A key with no value is left at its default.
func (f *File) readSection(section string, n *yaml.Node, dst reflect.Value) {
	known := keys.Of(dst.Type())
	for _, e := range f.entries(section, n) {
		i := slices.IndexFunc(known, func(k keys.Key) bool { return k.Name == e.key })
		if i < 0 {
			f.fail(e.line, section, fmt.Sprintf("unknown key %q%s", text.Clip(e.key, 40), suggestKey(e.key, known)))
			return
		}
		if f.Origin().Lines[within(section, e.key)] = e.line; !isNull(e.value) {
			f.read(within(section, e.key), e.value, dst.FieldByIndex(known[i].Index))
		}
	}
}

// suggestKey offers the section that a key belongs in, a near key, or the list of keys.
func suggestKey(word string, known []keys.Key) string {
	for _, top := range keys.Of(reflect.TypeFor[document]()) {
		if top.Name == word {
			return "; it belongs at the top level, not indented"
		} else if slices.ContainsFunc(keys.Of(top.Type), func(k keys.Key) bool { return k.Name == word }) {
			return fmt.Sprintf("; it belongs under %q", top.Name)
		}
	}
	var names []string
	for _, k := range known {
		if k.Name != "$schema" {
			names = append(names, k.Name)
		}
	}
	return cmp.Or(text.Suggest(word, names), "; the keys are "+strings.Join(names, ", "))
}
