package table

import "testing"

func TestDelimiters(t *testing.T) {
	for text, want := range map[string]byte{
		"A,B\n1,2\n":                    ',',
		"A;B\n1,5;2,5\n":                ';',
		"A\tB, Inc\n1\t2\n":             '\t',
		"Title; draft\nA|B\n1|2\n3|4\n": '|',
		"A B\n1.5 2\n2.5 3\n":           ' ',
		"Fund A\n1 234\n1 235\n":        ',',
		"A\n1,5\n2,5\n":                 ';',
		"# a, b\nA\n1,5\n2,5\n":         ';',
	} {
		if got, _ := chooseDelimiter(textSource{text: text}, 0); got != want {
			t.Errorf("%q: got %q, want %q", text, got, want)
		}
	}
}

func TestAHintWinsOverTheKeyAndTheKeyOverTheEvidence(t *testing.T) {
	delimiter, start := chooseDelimiter(textSource{text: "sep=|\nA,B\n"}, ';')
	same(t, []int{int(delimiter), start}, []int{'|', 5})
	delimiter, _ = chooseDelimiter(textSource{text: "A,B\n1,2\n"}, ';')
	same(t, delimiter, ';')
}
