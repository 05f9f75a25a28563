package table

import (
	"errors"
	"strings"
	"testing"
)

func TestErrorsHaveKinds(t *testing.T) {
	for content, want := range map[string]ErrorKind{
		"a\x00\x00\x00\x00":                Unreadable,
		strings.Repeat("x,", maxColumns+1): TooLarge,
		"A,B\n1,2\n1":                      Malformed,
		"A\n1\n-1\n":                       BadValue,
		"A,A\n1,2\n1,2\n":                  Duplicate,
		"A,B\n1,\n1,\n":                    Missing,
		"A;B\n1,234;2\n1,235;3\n":          Ambiguous,
	} {
		same(t, kindOf(t, readPrices(write(t, "t.csv", content))), want)
	}
	_, err := ReadPrices([]string{write(t, "t.csv", "A\n1\n2\n")}, nil, Format{DateColumn: "when"})
	same(t, kindOf(t, err), BadKey)
}

func kindOf(t *testing.T, err error) ErrorKind {
	t.Helper()
	e, ok := errors.AsType[*Error](err)
	if !ok {
		t.Fatalf("got %v, want an *Error", err)
	}
	return e.Kind
}
