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

var known sync.Map // of each type's keys, as reading tags is slow

// Of lists the keys of a struct type and of the structs that it embeds. Other types have none. The caller must not change the list.
func Of(t reflect.Type) (keys []Key) {
	if t.Kind() != reflect.Struct {
		return nil
	} else if keys, ok := known.Load(t); ok {
		return keys.([]Key)
	}
	defer func() { known.Store(t, keys) }()
	for _, f := range reflect.VisibleFields(t) {
		if name, _, optional := strings.Cut(f.Tag.Get("json"), ","); f.Tag.Get("doc") != "" {
			keys = append(keys, Key{name, f.Tag.Get("doc"), strings.Fields(f.Tag.Get("oneof")), !optional, f.Type, f.Index})
		}
	}
	return keys
}

// Item names the i-th entry of a key that is a list, counting from 1 as people do.
func Item(key string, i int) string { return key + "." + strconv.Itoa(i+1) }
