package table

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"
)

// quiet is a price that moves by about 1% a day, and is divided by ratio from row 30 on.
func quiet(i int, ratio float64) float64 {
	v := 200 * math.Cbrt(price(i, 0)/50)
	if i >= 30 {
		return v / ratio
	}
	return v
}

func TestUnadjustedSplitsWarn(t *testing.T) {
	for ratio, words := range map[float64]string{1.5: "3-for-2", 2: "2-for-1", 4: "4-for-1", 20: "20-for-1", 0.5: "1-for-2", 0.1: "1-for-10"} {
		s := prices(t, Format{}, nil, "date,A,B\n"+lines(70, func(i int) string {
			return fmt.Sprintf("%s,%.2f,%v", iso(i), quiet(i, ratio), price(i, 1))
		}))
		checkWarnings(t, s.Warnings, fmt.Sprintf("on %s, like a %s split", iso(30), words))
		same(t, s.Warnings[0].Asset, "A")
		checkWarnings(t, s.WarningsBetween(iso(30), ""))

		s = returns(t, nil, "date,A\n"+lines(70, func(i int) string {
			return fmt.Sprintf("%s,%.4f%%", iso(i+1), 100*(quiet(i+1, ratio)/quiet(i, ratio)-1))
		}))
		checkWarnings(t, s.Warnings, fmt.Sprintf("on %s, like a %s split", iso(30), words))
	}
}

func TestAColumnOfSplitsShowsSmallOnes(t *testing.T) {
	file := func(ratio float64, mark, none string) string {
		return "date,ticker,close,8. split coefficient\n" + lines(70, func(i int) string {
			noted := none
			if i == 30 {
				noted = mark
			}
			return fmt.Sprintf("%s,A,%.2f,%s", iso(i), quiet(i, ratio), noted)
		})
	}
	for mark, none := range map[string]string{"1.25": "1", "5:4": "", "0.8": "0"} {
		checkWarnings(t, prices(t, Format{}, nil, file(1.25, mark, none)).Warnings, "like a 1.25-for-1 split")
		checkWarnings(t, prices(t, Format{}, nil, file(1, mark, none)).Warnings) // already adjusted
	}
}

func TestASplitInPartialRowsWarnsOnlyThoseWhoUseThem(t *testing.T) {
	s := prices(t, Format{}, nil, "date,A,B\n"+lines(70, func(i int) string {
		if i < 40 {
			return fmt.Sprintf("%s,%.2f,", iso(i), quiet(i, 4))
		}
		return fmt.Sprintf("%s,%.2f,%v", iso(i), quiet(i, 4), price(i, 1))
	}))
	checkWarnings(t, s.Warnings, "starts late")
	checkWarnings(t, s.PartialSplitsBetween("", ""), "4-for-1")
}

func TestAnAdjustedCloseHasNoSplits(t *testing.T) {
	s := prices(t, Format{}, nil, "date,Adj Close\n"+lines(70, func(i int) string { return fmt.Sprintf("%s,%.2f", iso(i), quiet(i, 2)) }))
	checkWarnings(t, s.Warnings)
}

func TestWildPricesAreNoSplits(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	v := 100.0
	s := prices(t, Format{}, nil, "date,OPTION\n"+lines(500, func(i int) string {
		v *= math.Exp(0.22 * random.NormFloat64())
		return fmt.Sprint(iso(i), ",", v)
	}))
	checkWarnings(t, s.Warnings)
}
