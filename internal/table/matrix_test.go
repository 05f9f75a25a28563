package table

import "testing"

func TestCorrelation(t *testing.T) {
	for _, content := range []string{
		",B,X,A,C\nB,1,9,0.5,-0.25\nA,0.5,9,1,0\nC,-0.25,9,0,1\nX,9,9,9,9\n",
		"name;B;A;C\nB;1\nA;0,5;1\nC;-0,25;0;1\n",
		"B,A,C,name\n1,0.5,-0.25,B\n0.5,1,0,A\n-0.25,0,1,C\n",
		"B,A,C\n1,0.5,-0.25,B\n0.5,1,0,A\n-0.25,0,1,C\n",
		",B,A,C\nB,100%,50%,-25%\nA,,100%,0%\nC,,,100%\n",
	} {
		m, err := ReadMatrix(write(t, "t.csv", content), []string{"A", "B", "C"}, true, Format{})
		if err != nil {
			t.Fatal(err)
		}
		same(t, m.Values, [][]float64{{1, 0.5, 0}, {0.5, 1, -0.25}, {0, -0.25, 1}})
		same(t, m.Lines, []int{3, 2, 4})
	}
}

func TestBadCorrelation(t *testing.T) {
	checkRefusals(t, func(path string) error { _, err := ReadMatrix(path, []string{"A", "B"}, true, Format{}); return err }, []refusal{
		{",A,C\nA,1,0\nC,0,1\n", 1, `no column for asset "B"`},
		{",A,B\nA,1,0\n", 1, `"B" has a column, but no row`},
		{",A,B\nA,1,0.5\nB,0.4,1\n", 3, "0.4 here and 0.5 on line 2"},
		{",A,B\nA,1,0\nB,0,0.04\n", 3, `column "B": the diagonal entry is "0.04"`},
		{",A,B\nA,1,1.2\nB,1.2,1\n", 2, "outside [-1, 1]"},
		{",A,B\nA,1,\nB,,1\n", 3, "missing here and on line 2"},
		{",A,B\nA,1,0\nA,1,0\nB,0,1\n", 3, "duplicate name"},
		{"A,B\n1,0.5,A\n0.5,1\n", 3, "name is empty"},
		{"1,0.5\n0.5,1\n", 1, "no labels"},
		{"A,B\n1,0.5\n0.5,1\n", 1, "start the header with an empty cell"},
	})
}

func TestCorrelationsMayBeRounded(t *testing.T) {
	m, err := ReadMatrix(write(t, "t.csv", ",A,B\nA,0.999999,0.5\nB,0.500001,1\n"), nil, true, Format{})
	if err != nil || m.Values[0][0] != 1 || m.Values[0][1] != m.Values[1][0] {
		t.Errorf("got %+v, %v", m, err)
	}
}
