package text

import "testing"

func TestSuggest(t *testing.T) {
	choices := []string{"strike", "price", "z", "sd"}
	for word, want := range map[string]string{
		"strik": `; did you mean "strike"?`, "PRICE": `; did you mean "price"?`,
		"pirce": `; did you mean "price"?`, "volatility": "", "q": "",
	} {
		if got := Suggest(word, choices); got != want {
			t.Errorf("Suggest(%q) = %q, want %q", word, got, want)
		}
	}
}

func TestPrintable(t *testing.T) {
	if got, want := Printable("Zürich \x1b[2J\n\u202e"), `Zürich \x1b[2J\n\u202e`; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestClip(t *testing.T) {
	if got := Clip("äöü", 2) + Clip("ab", 2); got != "äö…ab" {
		t.Errorf("got %q", got)
	}
}
