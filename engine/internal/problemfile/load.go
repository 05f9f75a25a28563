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

	"go.yaml.in/yaml/v3"

	"github.com/cvarbo/cvarbo/engine/internal/fault"
	"github.com/cvarbo/cvarbo/engine/internal/hidden"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/internal/table"
)

// Input past these limits is refused before it costs time or memory. docs/reference/limits.md lists them.
const (
	maxFileBytes   = 2 << 20  // 5,000 inline assets of 400 bytes
	maxInlineBytes = 64 << 20 // with the rows of inline matrices: 10,000 by 300 with all their digits
	maxYAMLValues  = 500_000  // after aliases are expanded
	maxNesting     = 64
)

// document declares every key of a problem file.
type document struct {
	Schema string `json:"$schema,omitempty" doc:"Where an editor finds this schema. cvarbo ignores it."`
	spec.Problem
	Format table.Format `json:"tables,omitzero" doc:"Settles what the tables leave ambiguous."`
}

// specialForm is how a key is written, where that is not the form of its field.
type specialForm struct {
	schema schema
	read   func(f *File, key string, n *yaml.Node)
}

var specialForms = map[string]specialForm{
	"assets":       {pathOrList(oneOfTypes("object", "string", "number")), (*File).readAssets},
	"factors":      {pathOrList(oneOfTypes("object", "string", "number")), (*File).readAssets},
	joinKey:        {pathOrList(oneOfTypes("object", "string")), (*File).readJoin},
	holdingsKey:    {oneOfTypes("object", "string"), (*File).readWeights},
	benchmarkKey:   {oneOfTypes("object", "string", "number"), (*File).readWeights},
	positionsKey:   {oneOfTypes("object", "string"), (*File).readPositions},
	correlationKey: {oneOfTypes("number", "string"), (*File).readCorrelation},
	covarianceKey:  {schema{Type: "string"}, (*File).readPath},
	pricesKey:      {schema{AnyOf: append(historyForms(), schema{Type: "array", Items: &schema{AnyOf: historyForms()}})}, (*File).readPrices},
	returnsKey:     {schema{AnyOf: historyForms()}, (*File).readReturns},
}

// File is a problem being read, with the paths that remain to be followed.
type File struct {
	fault.Source
	decoder
	format table.Format

	paths   map[string]string // by key; for holdings and benchmark, whatever text the key holds
	prices  []table.Input
	returns *table.Input
	joins   []string
	lifted  []liftedRows
}

// Binder answers what only the problem's expressions can.
type Binder struct {
	// Needed lists the columns of the market's tables that a problem reads, or nil for all that they have.
	Needed func(p *spec.Problem, withHistory bool) ([]string, error)
	// Stressed lists the columns of a history that the stresses need, and those that they read if it has them.
	Stressed func(p *spec.Problem) (needed, optional []string, err error)
	// Weigh turns a list or a table under a key into weights of the problem's assets.
	Weigh func(p *spec.Problem, key string, source Source) (Weights, error)
}

// Read reads a problem and its tables. Paths are relative to name, within files or, if that is nil, the machine's own.
func Read(r io.Reader, name string, files fs.FS, binder Binder) (*spec.Problem, error) {
	source, err := readText(r, name)
	if err != nil {
		return nil, err
	}
	f, err := decodeWithRows(name, source)
	if err != nil {
		return nil, err
	}
	if key, err := f.format.Validate(); err != nil {
		return nil, f.Bad("tables."+key, err.Error())
	}
	f.format.Files = files
	if caching, ok := r.(table.CachingReader); ok {
		f.format.Cache = caching.Cache
		f.Origin().Format.Cache = caching.Cache
	}
	if err := cmp.Or(f.readAssetTable("assets"), f.readAssetTable("factors"), f.readJoinedTables()); err != nil {
		return nil, err
	}
	// The benchmark and the positions say which prices are needed, and the prices which rows of a book are assets.
	book, err := f.readBook()
	if err != nil {
		return nil, err
	}
	if err := cmp.Or(f.followBenchmark(), f.setPositions(book)); err != nil {
		return nil, err
	}
	if err := f.readMarket(binder.Needed, binder.Stressed); err != nil {
		return nil, err
	}
	if err := cmp.Or(f.setPositions(book), f.followWeights(binder)); err != nil {
		return nil, err
	}
	f.notePositions(book)
	return f.Problem, nil
}

func readText(r io.Reader, name string) ([]byte, error) {
	raw, err := io.ReadAll(io.LimitReader(r, maxInlineBytes+1))
	if err != nil {
		return nil, fault.Unreadable(name, err)
	}
	if len(raw) > maxInlineBytes {
		return nil, tooLong(name)
	}
	source, err := table.DecodeText(raw)
	if e, ok := errors.AsType[*table.Error](err); ok {
		return nil, fault.In(name, e.Line, e.Message)
	}
	return source, err
}

func tooLong(name string) error {
	return fault.In(name, 0, fmt.Sprintf("a problem file is limited to %d MB, or %d MB with inline rows that hold only numbers; "+
		"put long lists of assets and long histories in tables", maxFileBytes>>20, maxInlineBytes>>20))
}

// decodeWithRows decodes a source whose inline rows are lifted out first. What looked like
// rows may have stood in a comment or a string, so the whole source has the last word if it is short enough.
func decodeWithRows(name string, source []byte) (*File, error) {
	rest, lifted := liftRows(source)
	f, err := decode(name, rest, lifted)
	isSound := err == nil && !slices.ContainsFunc(lifted, func(rows liftedRows) bool { return !rows.taken })
	if isSound || len(lifted) == 0 || len(source) > maxFileBytes {
		return f, err
	}
	return decode(name, source, nil)
}

func decode(name string, source []byte, lifted []liftedRows) (*File, error) {
	if len(source) > maxFileBytes {
		return nil, tooLong(name)
	}
	source = normalise(source)
	root, err := parseYAML(name, source)
	if err != nil {
		return nil, err
	}
	var doc document
	f := &File{Source: fault.Source{Problem: &doc.Problem}, decoder: newDecoder(name, source), paths: map[string]string{}}
	f.lifted = lifted
	origin := f.Origin()
	*origin = hidden.Origin{
		File:    name,
		Lines:   map[string]int{},
		Loaded:  map[string]string{},
		Assets:  map[string]hidden.Place{},
		Days:    map[string]string{},
		Weights: map[string][]hidden.Place{},
	}
	f.read("", root, reflect.ValueOf(&doc).Elem())
	if f.err != nil {
		return nil, f.err
	}
	for key := range origin.Lines {
		origin.Loaded[key] = f.Spell(key)
	}
	f.format = doc.Format
	origin.Format = doc.Format
	return f, nil
}
