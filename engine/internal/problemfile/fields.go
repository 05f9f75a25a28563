// Reading YAML into the fields of a problem, by their types and tags.

package problemfile

import (
	"cmp"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/cvarbo/cvarbo/engine/internal/keys"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/internal/text"
)

func within(section, name string) string { return strings.TrimPrefix(section+"."+name, ".") }

// read stores a key's value in its field.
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
		*dst = f.readTexts(key, n)
	case **spec.Weights:
		*dst = new(f.readNumbers(key, "return", n, share).List)
	default:
		f.readCompound(key, n, field)
	}
}

func (f *File) readTexts(key string, n *yaml.Node) map[string]string {
	texts := map[string]string{}
	for _, e := range f.entries(key, n) {
		inner := within(key, e.key)
		f.Origin().Lines[inner] = e.line
		texts[e.key] = f.text(inner, e.value)
	}
	return texts
}

// readCompound reads a section or a list, or a pointer to one.
func (f *File) readCompound(key string, n *yaml.Node, field reflect.Value) {
	if field.Kind() == reflect.Pointer {
		field.Set(reflect.New(field.Type().Elem()))
		field = field.Elem()
	}
	if field.Kind() == reflect.Struct {
		f.readSection(key, n, field)
		return
	}
	items := f.list(key, n)
	field.Set(reflect.MakeSlice(field.Type(), len(items), len(items)))
	for i, item := range items {
		if f.err != nil {
			return
		}
		f.Origin().Lines[keys.Item(key, i)] = item.Line
		f.read(keys.Item(key, i), item, field.Index(i))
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
		key, field := within(section, e.key), dst.FieldByIndex(known[i].Index)
		f.Origin().Lines[key] = e.line
		switch {
		case isNull(e.value):
		case dst.Type().FieldByIndex(known[i].Index).Tag.Get("zero") == "ok": // 0 is its default, so it may be written
			field.SetFloat(f.number(key, e.value))
		default:
			f.read(key, e.value, field)
		}
	}
}

// suggestKey offers the section that a key belongs in, a near key, or the list of keys.
func suggestKey(word string, known []keys.Key) string {
	for _, top := range keys.Of(reflect.TypeFor[document]()) {
		if top.Name == word {
			return "; it belongs at the top level, not indented"
		}
		section := top.Type
		if section.Kind() == reflect.Pointer {
			section = section.Elem()
		}
		if slices.ContainsFunc(keys.Of(section), func(k keys.Key) bool { return k.Name == word }) {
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
