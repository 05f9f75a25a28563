package engine

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/cvarbo/cvarbo/internal/atomicfile"
	"github.com/cvarbo/cvarbo/internal/table"
	"github.com/cvarbo/cvarbo/internal/text"
)

// Load reads a problem file and the tables that it names, whose paths are
// relative to it. Faults that only show when the problem is put together, such
// as an unknown column, are reported by the function that runs it; see Check.
func Load(name string) (*Problem, error) {
	file, err := os.Open(name)
	return newLoader(name, nil).loadFile(file, err)
}

// LoadFS is Load within a file system, such as an embed.FS.
func LoadFS(files fs.FS, name string) (*Problem, error) {
	file, err := files.Open(name)
	return newLoader(name, files).loadFile(file, err)
}

// Read is Load from a reader. Messages call it name, and paths are relative to name's directory.
func Read(r io.Reader, name string) (*Problem, error) { return newLoader(name, nil).load(r) }

// Tables lists the paths of the tables that were read when the problem was loaded.
func (p *Problem) Tables() []string {
	if p.origin == nil {
		return nil
	}
	return slices.Clone(p.origin.tables)
}

// loader holds a problem while it is read, and the paths to follow once all its keys are known.
type loader struct {
	decoder
	problem *Problem
	format  table.Format

	assets, correlation, returns string
	prices                       []string
}

func newLoader(name string, files fs.FS) *loader {
	o := &origin{file: name, lines: map[string]int{}, assets: map[string]location{}, correlations: map[string]location{}}
	return &loader{decoder: decoder{file: name}, problem: &Problem{origin: o}, format: table.Format{Files: files}}
}

// unreadable says why a file cannot be read, without repeating its name.
func unreadable(name string, err error) *Error {
	return &Error{Kind: BadInput, Message: "cannot read the file: " + atomicfile.Cause(err).Error(), File: name, cause: err}
}

func (l *loader) loadFile(file fs.File, openErr error) (*Problem, error) {
	if openErr != nil {
		return nil, unreadable(l.file, openErr)
	}
	defer file.Close()
	return l.load(file)
}

func (l *loader) load(r io.Reader) (*Problem, error) {
	raw, err := io.ReadAll(io.LimitReader(r, maxFileBytes+1))
	if err != nil {
		return nil, unreadable(l.file, err)
	}
	if len(raw) > maxFileBytes {
		return nil, location{l.file, 0}.bad(fmt.Sprintf("a problem file is limited to %d MB; put long lists of assets in a table", maxFileBytes>>20))
	}
	source, err := table.DecodeText(raw)
	if e, ok := errors.AsType[*table.Error](err); ok {
		return nil, location{l.file, e.Line}.bad(e.Message)
	}
	root, err := parseYAML(l.file, source)
	if err != nil {
		return nil, err
	}
	if l.readKeys("", root, l.keys()); l.err != nil {
		return nil, l.err
	}
	l.problem.origin.loaded = l.problem.settings()
	if err := l.readTables(); err != nil {
		return nil, classify(err)
	}
	return l.problem, nil
}

// readKeys reads a mapping by its table of keys. A key with no value is left at its default.
func (l *loader) readKeys(prefix string, n *yaml.Node, keys []key) {
	for _, e := range l.entries(prefix, n) {
		i := slices.IndexFunc(keys, func(k key) bool { return k.name == e.key })
		if i < 0 {
			l.fail(e.line, prefix, fmt.Sprintf("unknown key %q%s", text.Clip(e.key, 40), l.suggestKey(e.key, keys)))
			return
		}
		name := strings.TrimPrefix(prefix+"."+e.key, ".")
		l.problem.origin.lines[name] = e.line
		switch {
		case isNull(e.value):
		case keys[i].keys != nil:
			l.readKeys(name, e.value, keys[i].keys)
		default:
			keys[i].read(name, e.value)
		}
	}
}

// suggestKey offers the section that a key belongs in, a near key, or the list of keys.
func (l *loader) suggestKey(word string, keys []key) string {
	for _, top := range l.keys() {
		if top.name == word {
			return "; it belongs at the top level, not indented"
		}
		if slices.ContainsFunc(top.keys, func(k key) bool { return k.name == word }) {
			return fmt.Sprintf("; it belongs under %q", top.name)
		}
	}
	var names []string
	for _, k := range keys {
		if k.name != "$schema" {
			names = append(names, k.name)
		}
	}
	if hint := text.Suggest(word, names); hint != "" {
		return hint
	}
	return "; the keys are " + strings.Join(names, ", ")
}

func (l *loader) paths(key string, n *yaml.Node) []string {
	if n.Kind == yaml.ScalarNode {
		return []string{l.text(key, n)}
	}
	var paths []string
	for _, item := range l.list(key, n) {
		paths = append(paths, l.text(key, item))
	}
	return paths
}

func (l *loader) readCorrelation(key string, n *yaml.Node) {
	var isNumber bool
	if l.problem.Market.Correlation, isNumber = parseNumber(l.text(key, n)); !isNumber {
		l.correlation = l.text(key, n)
	}
}

func (l *loader) readPayoffs(key string, n *yaml.Node) {
	l.problem.Payoffs = map[string]string{}
	for _, e := range l.entries(key, n) {
		l.problem.origin.lines[key+"."+e.key] = e.line
		l.problem.Payoffs[e.key] = l.text(key+"."+e.key, e.value)
	}
}

func (l *loader) readLinear(key string, n *yaml.Node) {
	for i, item := range l.list(key, n) {
		if i == maxLinear {
			l.fail(item.Line, key, fmt.Sprintf("the limit is %d constraints", maxLinear))
			return
		}
		var c Linear
		l.problem.origin.lines[linearPath(i)] = item.Line
		l.readKeys(linearPath(i), item, l.linearKeys(&c))
		l.problem.Constraints.Linear = append(l.problem.Constraints.Linear, c)
	}
}

// tablePath makes a table's path relative to the problem file, and notes it.
func (l *loader) tablePath(name string) string {
	if l.format.Files != nil {
		name = path.Join(path.Dir(l.file), name)
	} else if !filepath.IsAbs(name) {
		name = filepath.Join(filepath.Dir(l.file), name)
	}
	l.problem.origin.tables = append(l.problem.origin.tables, name)
	return name
}
