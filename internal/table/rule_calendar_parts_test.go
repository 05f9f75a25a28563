package table

import (
	"fmt"
	"testing"
)

func TestPartsOfTheDateAreNoAssets(t *testing.T) {
	for _, part := range []string{"2006", "1", "2", "200601", "20060102", "2006-01-02"} {
		content := "Date,A,x\n" + lines(30, func(i int) string { return fmt.Sprint(iso(i), ",", price(i, 0), ",", weekdayAt(i).Format(part)) })
		s := prices(t, Format{}, nil, content)
		same(t, s.Names, []string{"A"})
		checkWarnings(t, s.Warnings)
	}
}

func TestAPriceThatEqualsTheMonthByChanceIsAnAsset(t *testing.T) {
	january := wide(10, "Date,Cash", func(i int) string { return iso(i) + ",1" })
	same(t, prices(t, Format{}, nil, january).Names, []string{"Cash", "A", "B"})
}
