package table

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"
)

// bars lays out asset j's open, high, low, close, volume and doubled close in the order of their letters.
func bars(i, j int, order string) string {
	c := price(i, j)
	o := price(max(i-1, 0), j) * (1 + gain(i, 9)/5)
	values := map[rune]float64{'o': o, 'h': max(o, c) * (1 + math.Abs(gain(i, 7))/3), 'l': min(o, c) * (1 - math.Abs(gain(i, 8))/3), 'c': c, 'v': math.Round(1e5 * price(i, 5))}
	var cells []string
	for _, letter := range order {
		scale := 1.0
		if strings.Contains(order, "a") && letter != 'v' { // c is then before a split, and a is adjusted
			scale = 2
		}
		if cells = append(cells, fmt.Sprintf("%.2f", scale*values[letter])); letter == 'a' {
			cells[len(cells)-1] = fmt.Sprint(c)
		}
	}
	return strings.Join(cells, ",")
}

func TestBars(t *testing.T) {
	for _, n := range sizes {
		one := func(header, order string) string {
			return header + "\n" + lines(n, func(i int) string { return iso(i) + "," + bars(i, 0, order) })
		}
		two := func(header, order string) string {
			return header + "\n" + lines(n, func(i int) string { return iso(i) + "," + bars(i, 0, order) + "," + bars(i, 1, order) })
		}
		holds(t, true, Format{}, n, "A", map[string]string{
			"Finnish":       one("Pvm,Avaus,Ylin,Alin,Päätös,Vaihto", "ohlcv"),
			"European":      european(one("Pvm,Avaus,Ylin,Alin,Päätös", "ohlc")),
			"close first":   one("Tarih,Şimdi,Açılış,Yüksek,Düşük,Hacim", "cohlv"),
			"newest first":  backward(one("Tarih,Şimdi,Açılış,Yüksek,Düşük,Hacim", "cohlv")),
			"Chinese":       one("日期,开盘,收盘,最高,最低,成交量", "ochlv"),
			"volume within": one("d,p,q,r,s,t", "cvohl"),
			"adjusted":      one("Fecha,Abrir,Máx,Mín,Cerrar,Ajustado,Volumen", "ohlcav"),
			"numbered":      one("date,1. open,2. high,3. low,4. close,5. volume", "ohlcv"),
			"prefixed":      one("Index,A.Open,A.High,A.Low,A.Close,A.Volume,A.Adjusted", "ohlcva"),
		})
		holds(t, true, Format{}, n, "A B", map[string]string{
			"prefixed":  two("Date,A_Open,A_Close,A_Adj Close,B_Open,B_Close,B_Adj Close", "oca"),
			"suffixed":  two("Date,Close_A,Volume_A,Close_B,Volume_B", "cv"),
			"merged":    "Price,Close,,Open,\nTicker,A,B,A,B\nDate,,,,\n" + lines(n, func(i int) string { return iso(i) + "," + pair(price, i) + ",1,2" }),
			"tuples":    two(`Date,"('Open', 'A')","('Close', 'A')","('Open', 'B')","('Close', 'B')"`, "oc"),
			"Bloomberg": two("Start Date,1/2/2023\n\n,A,,B,\n,Open Price,Last Price,Open Price,Last Price\nDates,PX_OPEN,PX_LAST,PX_OPEN,PX_LAST", "oc"),
			"long": "Pvm,Nimi,Avaus,Ylin,Alin,Päätös\n" + lines(2*n, func(i int) string {
				return iso(i%n) + "," + "AB"[i/n:i/n+1] + "," + bars(i%n, i/n, "ohlc")
			}),
		})
		holds(t, true, Format{ValueColumn: "open"}, n, "A B", map[string]string{"field": two("Date,A.Open,A.Close,B.Open,B.Close", "co")})
		holds(t, true, Format{ValueColumn: "y"}, n, "A", map[string]string{"column": one("Date,x,y", "oc")})
		checkRefusals(t, readPrices, []refusal{{two("Date,a,b,c,d,e,f,g,h", "ohlc"), 1, "tables.value_column"}})
	}
}

// Four assets, however alike, must never pass for one, and seldom be refused.
func TestAssetsAreNoBars(t *testing.T) {
	random, refused := rand.New(rand.NewPCG(1, 2)), 0
	const trials = 3000
	for trial := range trials {
		v, own, apart := [4]float64{}, []float64{1, 0.3, 0.05}[trial%3], []float64{0, 0.01, 0.1}[trial/3%3]
		for j := range v {
			v[j] = 100 * (1 + apart*random.NormFloat64())
		}
		content := "Date,A,B,C,D\n" + lines(5+random.IntN(60), func(i int) string {
			row, common := iso(i), random.NormFloat64()
			for j := range v {
				row += fmt.Sprintf(",%.2f", v[j])
				v[j] *= 1 + 0.01*(common+own*random.NormFloat64())
			}
			return row
		})
		s, _ := newSheet("t.csv", []byte(content), Format{})
		if l, err := s.findLayout(newWishes(nil), true); err != nil {
			refused++
		} else if len(l.names) != 4 {
			t.Fatalf("read as one asset:\n%s", content)
		}
	}
	if refused > trials/200 {
		t.Errorf("refused %d of %d", refused, trials)
	}
}

func TestABarMayHaveTheOddFault(t *testing.T) {
	content := "Pvm,Avaus,Ylin,Alin,Päätös\n" + lines(45, func(i int) string {
		if i == 20 {
			return iso(i) + "," + bars(i, 0, "olhc")
		}
		return iso(i) + "," + bars(i, 0, "ohlc")
	})
	holds(t, true, Format{}, 45, "A", map[string]string{"high and low swapped": content})
}

// Funds on one index keep their order, and the inner two cross. They must never pass for a bar, and are as a rule read.
func TestTrackersAreNoBars(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 6))
	const trials = 600
	refused := 0
	for trial := range trials {
		noise := []float64{0.0002, 0.001, 0.004}[trial%3]
		apart := noise * []float64{5, 10, 25}[trial/3%3]
		index := 300.0
		content := "Date,A,B,C,D\n" + lines(20+random.IntN(60), func(i int) string {
			index *= 1 + 0.01*random.NormFloat64()
			row := iso(i)
			for _, offset := range []float64{0, apart, -apart, 0} {
				row += fmt.Sprintf(",%.2f", index*(1+offset+noise*random.NormFloat64()))
			}
			return row
		})
		s, _ := newSheet("t.csv", []byte(content), Format{})
		l, err := s.findLayout(newWishes(nil), true)
		if err != nil {
			refused++
			continue
		}
		if len(l.names) != 4 {
			t.Fatalf("read as one asset:\n%s", content)
		}
	}
	if refused > trials/50 {
		t.Errorf("refused %d of %d", refused, trials)
	}
}

// A share that moves much overnight has an open far from its last close. Its bars must never pass for four assets, and are as a rule read.
func TestBarsWithGapsAreNoAssets(t *testing.T) {
	random := rand.New(rand.NewPCG(7, 8))
	const trials = 600
	const ticks = 30 // in a day
	refused := 0
	for trial := range trials {
		gap := []float64{0.3, 0.7, 1.5}[trial%3] * 0.01
		v := 100.0
		content := "Pvm,Avaus,Ylin,Alin,Päätös\n" + lines(60, func(i int) string {
			v *= 1 + gap*random.NormFloat64()
			open, high, low := v, v, v
			for range ticks {
				v *= 1 + 0.01*random.NormFloat64()/math.Sqrt(ticks)
				high = max(high, v)
				low = min(low, v)
			}
			return fmt.Sprintf("%s,%.2f,%.2f,%.2f,%.2f", iso(i), open, high, low, v)
		})
		s, _ := newSheet("t.csv", []byte(content), Format{})
		l, err := s.findLayout(newWishes(nil), true)
		if err != nil {
			refused++
			continue
		}
		if len(l.columns) != 1 || l.columns[0] != 4 {
			t.Fatalf("read columns %v of:\n%s", l.columns, content)
		}
	}
	if refused > trials/50 {
		t.Errorf("refused %d of %d", refused, trials)
	}
}
