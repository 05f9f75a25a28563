// Package keys lists the problem file's keys, which are declared as tagged fields of structs.
package keys

import (
	"reflect"
	"strconv"
	"strings"
	"sync"
)

// Key is a field with a doc tag.
type Key struct {
	Name, Doc string
	OneOf     []string // its only values, if it has a oneof tag
	Required  bool     // its JSON is never omitted
	Type      reflect.Type
	Index     []int
}

// cache maps a type to its keys, as reading tags is slow.
var cache sync.Map

// Of lists the keys of a struct type and of the structs that it embeds. Other types have none.
// The caller must not change the list.
func Of(t reflect.Type) []Key {
	if t.Kind() != reflect.Struct {
		return nil
	}
	cached, ok := cache.Load(t)
	if ok {
		return cached.([]Key)
	}
	var keys []Key
	for _, field := range reflect.VisibleFields(t) {
		if field.Tag.Get("doc") != "" {
			keys = append(keys, keyOf(field))
		}
	}
	cache.Store(t, keys)
	return keys
}

func keyOf(field reflect.StructField) Key {
	name, _, omittable := strings.Cut(field.Tag.Get("json"), ",")
	return Key{
		Name:     name,
		Doc:      field.Tag.Get("doc"),
		OneOf:    strings.Fields(field.Tag.Get("oneof")),
		Required: !omittable,
		Type:     field.Type,
		Index:    field.Index,
	}
}

// Item names the i-th entry of a key that is a list, counting from 1 as people do.
func Item(key string, i int) string { return key + "." + strconv.Itoa(i+1) }
