package table

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/cvarbo/cvarbo/internal/warning"
)

func write(t testing.TB, name, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// ReadPrices is Prices for files.
func ReadPrices(paths []string, want []string, f Format) (*Series, error) {
	var inputs []Input
	for _, path := range paths {
		inputs = append(inputs, Input{Path: path})
	}
	return Prices(inputs, want, f)
}

// ReadReturns is Returns for a file.
func ReadReturns(path string, want []string, f Format) (*Series, error) {
	return Returns(Input{Path: path}, want, f)
}

func same[T any](t *testing.T, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got, cmpopts.IgnoreFields(Series{}, "Readings", "Offered", "coverage"), cmpopts.IgnoreFields(Assets{}, "Reading")); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
}

// refusal is a file, with the line and part of the message that refuse it.
type refusal struct {
	content string
	line    int
	message string
}

func checkRefusals(t *testing.T, read func(path string) error, cases []refusal) {
	t.Helper()
	for _, c := range cases {
		path := write(t, "t.csv", c.content)
		err := read(path)
		if e, ok := errors.AsType[*Error](err); !ok || e.File != path || e.Line != c.line || !strings.Contains(e.Message, c.message) {
			t.Errorf("%.80q:\n got %v\nwant line %d: %s", c.content, err, c.line, c.message)
		}
	}
}

// checkWarnings expects one warning for each of parts, in order.
func checkWarnings(t *testing.T, warnings warning.List, parts ...string) {
	t.Helper()
	if len(warnings) != len(parts) {
		t.Fatalf("got warnings %q, want %q", warnings.Texts(), parts)
	}
	for i, part := range parts {
		if !strings.Contains(warnings[i].Text, part) {
			t.Errorf("got warning %q, want %q", warnings[i].Text, part)
		}
	}
}

func TestErrorText(t *testing.T) {
	same(t, (&Error{Malformed, "a.csv", 3, "bad"}).Error(), "a.csv:3: bad")
	same(t, (&Error{Malformed, "a.csv", 0, "bad"}).Error(), "a.csv: bad")
	same(t, (&Error{Malformed, "", 3, "bad"}).Error(), "bad")
}

func TestValidate(t *testing.T) {
	for f, want := range map[Format]string{
		{}: "",
		{Encoding: "cp932", Delimiter: "tab", Decimal: ",", DateOrder: "DMY"}: "",
		{Encoding: "klingon"}: "encoding",
		{Delimiter: ";;"}:     "delimiter",
		{Decimal: "comma"}:    "decimal",
		{DateOrder: "ydm"}:    "date_order",
	} {
		if key, err := f.Validate(); key != want || (err == nil) != (want == "") {
			t.Errorf("%+v: got %q, %v, want %q", f, key, err, want)
		}
	}
}
