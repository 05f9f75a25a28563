package keys

import (
	"reflect"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
)

func TestOnlyDocumentedFieldsAreKeys(t *testing.T) {
	type Inner struct {
		Size int `json:"size" doc:"How large."`
	}
	type outer struct {
		Colour string `json:"colour,omitempty" doc:"Which one." oneof:"red blue"`
		Cache  []int  `json:"cache"`
		Inner
	}
	want := []Key{
		{Name: "colour", Doc: "Which one.", OneOf: []string{"red", "blue"}, Type: reflect.TypeFor[string](), Index: []int{0}},
		{Name: "size", Doc: "How large.", Required: true, Type: reflect.TypeFor[int](), Index: []int{2, 0}},
	}
	sameType := cmp.Comparer(func(a, b reflect.Type) bool { return a == b })
	for range 2 { // the second comes from the cache
		if diff := cmp.Diff(want, Of(reflect.TypeFor[outer]()), sameType, cmpopts.EquateEmpty()); diff != "" {
			t.Error(diff)
		}
	}
	if got := Of(reflect.TypeFor[[]outer]()); got != nil {
		t.Errorf("a list has the keys %v", got)
	}
}

func TestItemsCountFromOne(t *testing.T) {
	if got := Item("stress", 0); got != "stress.1" {
		t.Errorf("got %q", got)
	}
}
