package table

import (
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"
)

func TestParseNumber(t *testing.T) {
	for mark, cases := range map[byte]map[string]float64{
		'.': {
			"12": 12, "-.5": -0.5, "+3.": 3, "1.5E-3": 0.0015, "1,234.5": 1234.5, "1'234'567": 1234567, "12,34,567": 1234567,
			"34.67%": 0.3467, "(2.5%)": -0.025, "$(1,200)": -1200, "-$3": -3, "3.5-": -3.5, "−2": -2, "US$ 4": 4, "4.5 EUR": 4.5, "１２．５％": 0.125,
		},
		',': {"1,5": 1.5, "1.234,5": 1234.5, "1\u00a0234,5 €": 1234.5, "1.234": 1234, "-1,5e2": -150, "12,5 %": 0.125},
	} {
		for s, want := range cases {
			if got, ok := parseNumber(s, mark); !ok || got != want {
				t.Errorf("%q with %q: got %v, %v, want %v", s, mark, got, ok, want)
			}
		}
	}
	for _, s := range []string{
		"", ".", "-", "NaN", "Inf", "-infinity", "1e999", "0x10", "1_000", "1,5", "0,123", "1234,567", "1,2345", "1.2.3", "1,234 567",
		"--1", "-(1)", "(1", "$5%", "5M", "50p", "kr.125", "1e", "2024-01", "1 2",
	} {
		if v, ok := parseNumber(s, '.'); ok {
			t.Errorf("%q was read as %v", s, v)
		}
	}
}

func TestParseNumberRoundsLikeStrconv(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 50_000 {
		s := strconv.FormatFloat(random.NormFloat64()*1000, "feg"[random.IntN(3)], random.IntN(20), 64)
		want, _ := strconv.ParseFloat(s, 64)
		point, _ := parseNumber(s, '.')
		comma, _ := parseNumber(strings.Replace(s, ".", ",", 1), ',')
		if point != want || comma != want {
			t.Fatalf("%s: got %v and %v", s, point, comma)
		}
	}
}
