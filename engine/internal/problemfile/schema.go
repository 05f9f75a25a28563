package problemfile

import (
	"encoding/json"
	"reflect"

	"github.com/cvarbo/cvarbo/engine/internal/keys"
	"github.com/cvarbo/cvarbo/engine/spec"
)

// schema is the part of JSON Schema that the problem file needs.
type schema struct {
	Dialect     string            `json:"$schema,omitempty"`
	Title       string            `json:"title,omitempty"`
	Description string            `json:"description,omitempty"`
	Type        string            `json:"type,omitempty"`
	Enum        []string          `json:"enum,omitempty"`
	AnyOf       []schema          `json:"anyOf,omitempty"`
	Items       *schema           `json:"items,omitempty"`
	Properties  map[string]schema `json:"properties,omitempty"`
	Required    []string          `json:"required,omitempty"`
	Additional  json.RawMessage   `json:"additionalProperties,omitempty"`
}

func oneOfTypes(types ...string) schema {
	var s schema
	for _, t := range types {
		s.AnyOf = append(s.AnyOf, schema{Type: t})
	}
	return s
}

// Schema returns a JSON Schema of the problem file, given the values of search.method.
func Schema(methods []string) []byte {
	s := schemaOf("", reflect.TypeFor[document]())
	s.Dialect = "http://json-schema.org/draft-07/schema#"
	s.Title = "cvarbo problem"
	search := s.Properties["search"].Properties
	search["method"] = schema{Description: search["method"].Description, Type: "string", Enum: methods}
	out, err := json.MarshalIndent(s, "", "  ")
	if err != nil {
		panic(err) // these types cannot fail to marshal
	}
	return append(out, '\n')
}

// schemaOf describes what File.read accepts for a key.
func schemaOf(key string, t reflect.Type) schema {
	if form, ok := specialForms[key]; ok {
		return form.schema
	}
	if t == reflect.TypeFor[spec.Weights]() {
		return schema{Type: "object"}
	}
	switch t.Kind() {
	case reflect.Pointer:
		return schemaOf(key, t.Elem())
	case reflect.String:
		return oneOfTypes("string", "number", "boolean")
	case reflect.Bool:
		return schema{Type: "boolean"}
	case reflect.Float64:
		return schema{Type: "number"}
	case reflect.Int, reflect.Uint64:
		return schema{Type: "integer"}
	case reflect.Map:
		return schema{Type: "object"}
	case reflect.Slice:
		return schema{Type: "array", Items: new(schemaOf(key, t.Elem()))}
	}
	s := schema{Type: "object", Properties: map[string]schema{}, Additional: json.RawMessage("false")}
	for _, k := range keys.Of(t) {
		inner := schemaOf(within(key, k.Name), k.Type)
		if len(k.OneOf) > 0 {
			inner = schema{Type: "string", Enum: k.OneOf}
		}
		inner.Description = k.Doc
		if k.Required {
			s.Required = append(s.Required, k.Name)
		}
		s.Properties[k.Name] = inner
	}
	return s
}

func pathOrList(item schema) schema {
	return schema{AnyOf: []schema{{Type: "string"}, {Type: "array", Items: &item}}}
}
