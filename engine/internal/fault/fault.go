// Package fault makes errors that name their place: a file, a line and a key.
package fault

import (
	"context"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/cvarbo/cvarbo/engine/internal/hidden"
	"github.com/cvarbo/cvarbo/engine/internal/keys"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/internal/atomicfile"
	"github.com/cvarbo/cvarbo/internal/table"
)

// Bad is an error in input that has no place in a file.
func Bad(message string) *spec.Error { return In("", 0, message) }

// In is an error on a line of a file, or for line 0 in the file as a whole.
func In(file string, line int, message string) *spec.Error {
	return &spec.Error{Kind: spec.BadInput, Message: message, File: file, Line: line}
}

// At is In for a remembered place.
func At(place hidden.Place, message string) *spec.Error { return In(place.File, place.Line, message) }

// Caused returns e, which now unwraps to cause.
func Caused(e *spec.Error, cause error) *spec.Error {
	*hidden.Of(e) = cause
	return e
}

// Unreadable says why a file cannot be read, without repeating its name.
func Unreadable(name string, err error) *spec.Error {
	return Caused(In(name, 0, "cannot read the file: "+atomicfile.Cause(err).Error()), err)
}

// Of returns err if it is an error of the given kind, and otherwise nil.
func Of(err error, kind spec.Kind) *spec.Error {
	if e, ok := errors.AsType[*spec.Error](err); ok && e.Kind == kind {
		return e
	}
	return nil
}

// Classify gives any error the type *spec.Error.
func Classify(err error) error {
	if err == nil {
		return nil
	}
	return Typed(err)
}

// Typed is Classify for an error that is not nil.
func Typed(err error) *spec.Error {
	if e, ok := errors.AsType[*spec.Error](err); ok {
		return e
	}
	if e, ok := errors.AsType[*table.Error](err); ok {
		return In(e.File, e.Line, e.Message)
	}
	if errors.Is(err, context.Canceled) || errors.Is(err, context.DeadlineExceeded) {
		return Caused(&spec.Error{Kind: spec.Interrupted, Message: "interrupted"}, err)
	}
	return Caused(&spec.Error{Kind: spec.Internal, Message: err.Error()}, err)
}

// Source is a problem whose keys can be blamed.
type Source struct{ *spec.Problem }

// Origin says where the problem was written.
func (p Source) Origin() *hidden.Origin { return hidden.Of(p.Problem) }

// Place returns where a key was set, or failing that the file alone. A key changed since loading has no place.
func (p Source) Place(key string) hidden.Place {
	if o := p.Origin(); o.Loaded[key] == p.Spell(key) {
		return hidden.Place{File: o.File, Line: o.Lines[key]}
	}
	return hidden.Place{}
}

// Spell returns the value of a key such as "search.seed", or "" unless it is a single one that is set.
func (p Source) Spell(key string) string {
	v := reflect.ValueOf(p.Problem).Elem()
	for name := range strings.SplitSeq(key, ".") {
		fields := keys.Of(v.Type())
		i := slices.IndexFunc(fields, func(k keys.Key) bool { return k.Name == name })
		if i < 0 {
			return ""
		}
		v = v.FieldByIndex(fields[i].Index)
		if v.IsZero() {
			return ""
		}
		v = reflect.Indirect(v)
	}
	switch v.Kind() {
	case reflect.Struct, reflect.Slice, reflect.Map:
		return ""
	}
	return fmt.Sprint(v)
}

// Bad blames a key.
func (p Source) Bad(key, message string) *spec.Error { return At(p.Place(key), key+": "+message) }

// Badf is Bad with a format.
func (p Source) Badf(key, format string, args ...any) *spec.Error {
	return p.Bad(key, fmt.Sprintf(format, args...))
}

// Infeasible blames a key for leaving no portfolio.
func (p Source) Infeasible(key, message string) *spec.Error {
	e := p.Bad(key, message)
	e.Kind = spec.Infeasible
	return e
}

// Infeasiblef is Infeasible with a format.
func (p Source) Infeasiblef(key, format string, args ...any) *spec.Error {
	return p.Infeasible(key, fmt.Sprintf(format, args...))
}
