package markup

import "testing"

func TestAddEscapes(t *testing.T) {
	var b Builder
	b.Add(`<a title="?">?</a>`, `"x' ?`, "<b>&\x1b\u202e\n")
	if want := `<a title="&#34;x&#39; ?">&lt;b&gt;&amp;\x1b\u202e\n</a>`; b.String() != want {
		t.Errorf("got %s, want %s", b.String(), want)
	}
}

func TestLinesKeepLayout(t *testing.T) {
	var b Builder
	b.Lines("a:\t<1>\r\n\n  b\x07")
	if want := "a:\t&lt;1&gt;\n\n  b\\a\n"; b.String() != want {
		t.Errorf("got %q, want %q", b.String(), want)
	}
}

func TestAddPanicsOnMiscount(t *testing.T) {
	defer func() {
		if recover() == nil {
			t.Error("no panic")
		}
	}()
	new(Builder).Add("? ?", "one")
}
