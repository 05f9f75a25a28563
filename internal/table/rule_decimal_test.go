package table

import "testing"

func TestDecimalKey(t *testing.T) {
	const content = "A;B\n1,234;2\n1,235;3\n"
	same(t, prices(t, Format{Decimal: "."}, nil, content).Values[0], []float64{1234, 2})
	same(t, prices(t, Format{Decimal: ","}, nil, content).Values[0], []float64{1.234, 2})
	same(t, prices(t, Format{}, nil, content+"1,24;3\n").Values[0], []float64{1.234, 2})
	same(t, prices(t, Format{}, nil, "A\n1,5\n2,25\n").Values, [][]float64{{1.5}, {2.25}})
}

func TestStoredNumbersSayNothingOfTheMarkInText(t *testing.T) {
	read := func(cells ...cell) (float64, error) {
		s := &sheet{delimiter: ','}
		r := record{cells: cells, line: 1}
		d, err := s.detectDecimal(eachOf([]record{r}), []int{0, 1})
		if err != nil {
			return 0, err
		}
		sum := 0.0
		for column, c := range cells {
			v, ok := d.parse(c)
			if !ok {
				return 0, s.notNumber(r, column, d)
			}
			sum += v
		}
		return sum, nil
	}
	sum, err := read(cell{text: "2.5", number: 2.5, kind: numberCell}, cell{text: "1,25"})
	if err != nil || sum != 3.75 {
		t.Errorf("got %v, %v", sum, err)
	}
	sum, err = read(cell{text: "1.125", number: 1.125, kind: numberCell}, cell{text: "1,25"})
	if err != nil || sum != 2.375 {
		t.Errorf("got %v, %v", sum, err)
	}
}
