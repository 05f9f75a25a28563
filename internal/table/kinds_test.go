package table

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"
)

// lines joins what row makes of 0 to n-1.
func lines(n int, row func(i int) string) string {
	var b strings.Builder
	for i := range n {
		b.WriteString(row(i) + "\n")
	}
	return b.String()
}

// backward reverses the lines after the first.
func backward(content string) string {
	rows := strings.Split(strings.TrimSuffix(content, "\n"), "\n")
	slices.Reverse(rows[1:])
	return strings.Join(rows, "\n") + "\n"
}

func european(content string) string { return strings.NewReplacer(",", ";", ".", ",").Replace(content) }

func weekdayAt(i int) time.Time { return time.Date(2023, 1, 2+i+i/5*2, 0, 0, 0, 0, time.UTC) }
func iso(i int) string          { return weekdayAt(i).Format(time.DateOnly) }
func monthAt(i int) time.Time   { return time.Date(2019, time.Month(1+i), 1, 0, 0, 0, 0, time.UTC) }

// gain and level are invented returns and prices of asset j.
func gain(i, j int) float64 {
	return math.Round(300*rand.New(rand.NewPCG(uint64(i), uint64(j))).NormFloat64()) / 1e4
}

func level(i, j int) float64 {
	v := 50 * float64(j+1)
	for k := range i + 1 {
		v *= 1 + gain(k, j)
	}
	return math.Round(100*v) / 100
}

// pair is the two assets' cells in row i.
func pair(of func(i, j int) float64, i int) string { return fmt.Sprintf("%v,%v", of(i, 0), of(i, 1)) }

// wide has a first column and the prices of A and B.
func wide(n int, header string, first func(i int) string) string {
	return header + ",A,B\n" + lines(n, func(i int) string { return first(i) + "," + pair(level, i) })
}

func read(t *testing.T, asPrices bool, f Format, content string) (*Series, error) {
	if asPrices {
		return ReadPrices([]string{write(t, "A.csv", content)}, nil, f)
	}
	return ReadReturns(write(t, "A.csv", content), nil, f)
}

// holds checks that each file gives the first n rows of the named assets.
func holds(t *testing.T, asPrices bool, f Format, n int, names string, files map[string]string) {
	t.Helper()
	of := map[bool]func(i, j int) float64{true: level, false: gain}[asPrices]
	want := make([][]float64, n)
	for i := range want {
		for j := range strings.Fields(names) {
			want[i] = append(want[i], of(i, j))
		}
	}
	for name, content := range files {
		s, err := read(t, asPrices, f, content)
		if err != nil {
			t.Errorf("%s, %d rows: %v", name, n, err)
		} else if strings.Join(s.Names, " ") != names || !slices.EqualFunc(s.Values, want, slices.Equal) || !slices.IsSorted(s.Dates) {
			t.Errorf("%s, %d rows: got %d rows of %q, from %v; %q", name, n, len(s.Values), s.Names, s.Values[0], s.Warnings.Texts())
		}
	}
}

// sizes lie on both sides of the sample that the rules judge.
var sizes = []int{14, 45, 150}

func TestClocks(t *testing.T) {
	for _, n := range sizes {
		files := map[string]string{}
		for name, first := range map[string]func(i int) string{
			"compact":       func(i int) string { return weekdayAt(i).Format("20060102") },
			"compact month": func(i int) string { return monthAt(i).Format("200601") },
			"years":         func(i int) string { return fmt.Sprint(1870 + i) },
			"decimal days":  func(i int) string { return fmt.Sprintf("%.3f", 1991.496+float64(i)/260) },
			"decimal month": func(i int) string { return fmt.Sprintf("%.2f", 2001+float64(i)/12) },
			"year.month":    func(i int) string { return monthAt(i).Format("2006.01") },
			"serial":        func(i int) string { return fmt.Sprint(weekdayAt(i).Unix()/86400 + serialOf1970) },
			"serial daily":  func(i int) string { return fmt.Sprint(45000 + i) },
			"datenum":       func(i int) string { return fmt.Sprint(weekdayAt(i).Unix()/86400 + 719529) },
			"unix":          func(i int) string { return fmt.Sprint(weekdayAt(i).Unix()) },
			"unix minutes":  func(i int) string { return fmt.Sprint(1700000000000 + int64(i)*300000) },
			"short digits":  func(i int) string { return weekdayAt(i).Format("060102") },
			"grouped":       func(i int) string { d := weekdayAt(i).Format("20060102"); return d[:2] + " " + d[2:5] + " " + d[5:] },
			"counter":       func(i int) string { return fmt.Sprint(101 + i) },
			"fraction":      func(i int) string { return fmt.Sprintf("%.4f", float64(i+1)/252) },
			"quarters":      func(i int) string { return fmt.Sprintf("%dQ%d", 1990+i/4, 1+i%4) },
			"quarter first": func(i int) string { return fmt.Sprintf("Q%d %d", 1+i%4, 1990+i/4) },
			"short quarter": func(i int) string { return fmt.Sprintf("%dQ%02d", 1+i%4, (90+i/4)%100) },
			"halves":        func(i int) string { return fmt.Sprintf("%d-H%d", 1950+i/2, 1+i%2) },
			"weeks":         func(i int) string { y, w := weekdayAt(5 * i).ISOWeek(); return fmt.Sprintf("%d-W%02d", y, w) },
			"months":        func(i int) string { return monthAt(i).Format("2006M01") },
			"Jan-19":        func(i int) string { return monthAt(i).Format("Jan-06") },
			"19-Jan":        func(i int) string { return monthAt(i).Format("06-Jan") },
			"from the 60s":  func(i int) string { return monthAt(i - 612).Format("Jan 06") },
			"unknown":       func(i int) string { return fmt.Sprintf("%s %d", []string{"wiosna", "jesień"}[i%2], 1940+i/2) },
		} {
			files[name], files[name+", newest first"] = wide(n, "x", first), backward(wide(n, "x", first))
			files[name+", European"] = european(wide(n, "x", first))
		}
		for _, header := range []string{"Year,Month", "Vuosi,Kuukausi"} {
			files[header] = backward(wide(n, header, func(i int) string { return monthAt(i).Format("2006,1") }))
			files[header+" by name"] = wide(n, header, func(i int) string { return monthAt(i).Format("2006,Jan") })
		}
		files["last"] = "A,B,caldt\n" + lines(n, func(i int) string { return pair(level, i) + weekdayAt(i).Format(",20060102") })
		files["years last"] = "A,B,t\n" + lines(n, func(i int) string { return fmt.Sprintf("%s,%.3f", pair(level, i), 1991.5+float64(i)/260) })
		files["beside a counter"] = wide(n, ",time", func(i int) string { return fmt.Sprintf("%d,%.4f", i+1, 1991.5+float64(i)/260) })
		files["beside dates"] = wide(n, "Datum,Jahr,t,Nr", func(i int) string {
			return fmt.Sprintf("%s,2023,%.3f,%d", iso(i), 2023+float64(weekdayAt(i).YearDay())/365, i+1)
		})
		holds(t, true, Format{}, n, "A B", files)
	}
	s := prices(t, Format{}, nil, "Period,A\n2020-W01,1\n2020-W53,2\n")
	same(t, s.Dates, []string{"2019-12-30", "2020-12-28"})
	same(t, prices(t, Format{}, nil, "Q,A\n4Q22,1\n3Q22,2\n").Dates, []string{"2022-07-01", "2022-10-01"})

	middle := "A,t,B\n" + lines(14, func(i int) string { return fmt.Sprintf("%v,%d,%v", level(i, 0), 500+10*i, level(i, 1)) })
	holds(t, true, Format{DateColumn: "t"}, 14, "A B", map[string]string{"named": middle, "newest first": backward(middle)})
	checkRefusals(t, readPrices, []refusal{
		{wide(9, "x", func(i int) string { return weekdayAt(i).Format("02012006") }), 2, "is not a date"},
		{"Date,Kello,A\n2024-01-02,09:30,1.5\n2024-01-02,10:30,1.6\n2024-01-03,09:30,1.5\n2024-01-03,10:30,1.7\n", 2, `"09:30" is not a finite number`},
		{"Pvm,Kurssi,Vaihto\n" + lines(40, func(i int) string { return fmt.Sprintf("%s,%v,%.0f", iso(i), level(i, 0), 1e5*math.Exp(20*gain(i, 1))) }), 1, "trading volume"},
		{"date,variable,value\n2024-01-02,Open,1\n2024-01-02,Close,2\n2024-01-03,Open,1\n2024-01-03,Close,2\n", 1, "fields, not assets"},
		{middle, 1, "tables.date_column"},
		{wide(30, "Day", func(i int) string { return weekdayAt(i).Format("Jan-02") }), 2, "a day without its year"},
	})
}

func TestSmoothAssetsAreNoClocks(t *testing.T) {
	for name, fund := range map[string]func(i int) string{
		"accrual": func(i int) string { return fmt.Sprintf("%.4f", 100+0.0125*float64(i)) },
		"unit":    func(i int) string { return fmt.Sprintf("%.4f", 1+0.0001*float64(i)) },
		"2000":    func(i int) string { return fmt.Sprintf("%.2f", 2000+0.2*float64(i)) },
		"cash":    func(i int) string { return "1" },
	} {
		for _, content := range []string{wide(40, "Fund", fund), wide(40, "Date,Fund", func(i int) string { return iso(i) + "," + fund(i) })} {
			if s, err := read(t, true, Format{}, content); err != nil || len(s.Names) != 3 {
				t.Errorf("%s: got %+v, %v", name, s, err)
			}
		}
	}
	same(t, prices(t, Format{}, nil, wide(40, "Date,Fund", func(i int) string { return fmt.Sprint(iso(i), ",", 10000+i) })).Names, []string{"Fund", "A", "B"})
	same(t, returns(t, nil, "A,B\n"+lines(21, func(i int) string { return fmt.Sprint(float64(i-10)/50, ",", gain(i, 0)) })).Names, []string{"A", "B"})
}

// bars lays out asset j's open, high, low, close, volume and doubled close in the order of their letters.
func bars(i, j int, order string) string {
	c := level(i, j)
	o := level(max(i-1, 0), j) * (1 + gain(i, 9)/5)
	values := map[rune]float64{'o': o, 'h': max(o, c) * (1 + math.Abs(gain(i, 7))/3), 'l': min(o, c) * (1 - math.Abs(gain(i, 8))/3), 'c': c, 'v': math.Round(1e5 * level(i, 5))}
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
			"merged":    "Price,Close,,Open,\nTicker,A,B,A,B\nDate,,,,\n" + lines(n, func(i int) string { return iso(i) + "," + pair(level, i) + ",1,2" }),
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

func TestLongTables(t *testing.T) {
	for _, n := range sizes {
		for asPrices, of := range map[bool]func(i, j int) float64{true: level, false: gain} {
			files := map[string]string{}
			for header, row := range map[string]string{
				"date,TICKER,x":                  "%[1]s,%[2]s,%[3]v",
				"Wert,Papier,Tag":                "%[3]v,%[2]s,%[1]s",
				"PERMNO,caldt,TICKER,COMNAM,x":   "%[4]d,%[5]s,%[2]s,%[2]s INC,%[3]v",
				"key,when,variable,value,volume": "%[4]d,%[1]s,%[2]s,%[3]v,77%[5]s",
				"ccy,fund,day,nav":               "EUR,%[2]s,%[1]s,%[3]v",
			} {
				cells := func(i, j int) string {
					return fmt.Sprintf(row, iso(i), "AB"[j:j+1], of(i, j), 70011+j, weekdayAt(i).Format("20060102"))
				}
				files[header+" by name"] = header + "\n" + lines(2*n, func(k int) string { return cells(k%n, k/n) })
				files[header+" by date"] = european(header + "\n" + lines(2*n, func(k int) string { return cells(n-1-k/2, k%2) }))
			}
			holds(t, asPrices, Format{}, n, "A B", files)
			holds(t, asPrices, Format{}, n, "70011 70012", map[string]string{
				"codes by name": "sid,date,x\n" + lines(2*n, func(k int) string { return fmt.Sprint(70011+k/n, ",", iso(k%n), ",", of(k%n, k/n)) }),
				"codes by date": "sid,date,x\n" + lines(2*n, func(k int) string { return fmt.Sprint(70011+k%2, ",", iso(k/2), ",", of(k/2, k%2)) }),
			})
			two := "date,desk,who,x,y\n" + lines(2*n, func(k int) string {
				return fmt.Sprint(iso(k/2), ",", "PQ"[k%2:k%2+1], ",", "AB"[k%2:k%2+1], ",", of(k/2, 3), ",", of(k/2, k%2))
			})
			holds(t, asPrices, Format{NameColumn: "Who", ValueColumn: "y"}, n, "A B", map[string]string{"keys": two})
			if _, err := read(t, asPrices, Format{}, two); err == nil || !strings.Contains(err.Error(), "tables.value_column") {
				t.Errorf("got %v", err)
			}
		}
	}
	same(t, prices(t, Format{}, nil, wide(9, "Date,Name", func(i int) string { return iso(i) + ",book" })).Names, []string{"A", "B"})
	checkRefusals(t, readReturns, []refusal{{"scenario,asset,return\n1,A,0.1\n1,B,-0.1\n", 1, "need dates"}, {"Fall,Anlage,x\n1,A,0.1\n1,B,-0.1\n2,A,0\n2,B,0.1\n", 1, "need dates"}})
	same(t, returns(t, nil, "Date,Name,Value,Growth\n2024-01-02,us,0.1,-0.1\n2024-01-03,us,-0.1,0.2\n").Names, []string{"Value", "Growth"})
	same(t, returns(t, nil, "name,value\nup,0.1\ndown,-0.1\n").Names, []string{"value"})
}

func readReturns(path string) error { _, err := ReadReturns(path, nil, Format{}); return err }

func TestHeadersNotesAndOrientation(t *testing.T) {
	for _, n := range sizes {
		plain := wide(n, "Date", iso)
		body := plain[len("Date,A,B\n"):]
		spaced := func(first func(i int) string) string {
			return strings.ReplaceAll(lines(n, func(i int) string { return first(i) + "," + pair(level, i) }), ",", " ")
		}
		across := func(corner, a, b string, date func(i int) string) string {
			row := func(cell func(i int) string) string { return strings.ReplaceAll("\n"+lines(n, cell), "\n", ",") }
			return corner + row(date) + "\n" + a + row(func(i int) string { return fmt.Sprint(level(i, 0)) }) + "\n" + b + row(func(i int) string { return fmt.Sprint(level(i, 1)) }) + "\n"
		}
		holds(t, true, Format{}, n, "A B", map[string]string{
			"note":           plain + "Source: our desk\n",
			"padded notes":   plain + ",,\nQuelle,,\nStand,2024-01-05,\n",
			"prose":          plain + "\nAs of March 3, 2024, and, unless stated, in euros, net of fees, taxes, and costs\n* Estimated\n",
			"quoted note":    strings.ReplaceAll(plain+"\n\"Past results,\nas ever\"\n\nRows,45\n", "\n", "\r\n"),
			"no blank":       plain + "Data from our desk,,\n",
			"Bloomberg":      "Start Date,1/2/2023,\nEnd Date,5/1/2023,\n,,\n,A,B\n,Last Price,Last Price\nDates,PX_LAST,PX_LAST\n" + body,
			"other field":    ",A,B\nDates,TOT_RETURN_INDEX,TOT_RETURN_INDEX\n" + body,
			"security":       "Security,A,B\nCurrency,USD,EUR\nDate,PX_LAST,PX_LAST\n" + body,
			"descriptions":   "Name,A,B\nCode,A(P),B(P)\nCURRENCY,E,E\n" + body,
			"groups":         "Sector,Tech,Oil\nDate,A,B\n" + body,
			"units row":      "Date,A,B\n,USD,USD\n" + body,
			"paired dates":   "Date,A,,Date,B\n" + lines(n, func(i int) string { return fmt.Sprint(iso(i), ",", level(i, 0), ",,", iso(i), ",", level(i, 1)) }),
			"R":              `"Index" "A" "B"` + "\n" + spaced(iso),
			"R row names":    `"A" "B"` + "\n" + spaced(func(i int) string { return `"` + iso(i) + `"` }),
			"R numbered":     `"Date" "A" "B"` + "\n" + spaced(func(i int) string { return fmt.Sprintf(`"%d" %s`, i+1, iso(i)) }),
			"R commas":       `"A" "B"` + "\n" + strings.ReplaceAll(spaced(iso), ".", ","),
			"R tabs":         "A\tB\n" + strings.ReplaceAll(body, ",", "\t"),
			"aligned":        "Prices at the close\n  Date    A   B \n" + strings.ReplaceAll(body, ",", "   ") + "\nSource: our desk\n",
			"across":         across("Ticker", "A", "B", iso),
			"across, titled": "Prices\n\n" + european(across("", "A", "B", iso)) + "\nSource: our desk\n",
			"across, labels": across("Name,Symbol", "Alpha,A", "Beta,B", func(i int) string { return monthAt(i).Format("Jan-06") }),
			"across, years":  across("Fund", "A", "B", func(i int) string { return fmt.Sprint(1870 + i) }),
			"across, digits": across("Fund", "A", "B", func(i int) string { return weekdayAt(i).Format("20060102") }),
		})
	}
	same(t, returns(t, nil, "scenario,Dec-24,Mar-25\nup,0.1,0.2\ndown,-0.1,-0.2\n").Names, []string{"Dec-24", "Mar-25"})
	same(t, prices(t, Format{}, nil, "Fund A\n1 234\n1 235\n").Values, [][]float64{{1234}, {1235}})
	checkRefusals(t, readPrices, []refusal{
		{"Date,A,B\n2024-01-02,1,2\nSource: us\n2024-01-03,1,2\n", 3, "1 of the header's 3 cells"},
		{"Date,A,B\n2024-01-02,1,2\n2024-01-03,1,2\n\n2024-01-04\n", 5, "1 of the header's 3 cells"},
		{"Date,A,Date,B\n2024-01-02,1,2024-01-02,2\n2024-01-03,1,2024-01-04,2\n", 3, "differs from the row's first date"},
		{"Ticker,2024-01-02,2024-01-03\nA,1,2\nB,1,x2\n", 3, `column 3: "x2" is not a finite number`},
		{"Ticker,2024-01-02,2024-01-02\nA,1,2\n", 1, "column 3: duplicate date 2024-01-02, also on column 2"},
	})
}

func TestNotesBelowLists(t *testing.T) {
	for content, want := range map[string]int{
		"name,price\nA,1\nB,2\n\nFor information only.\n":       2,
		"name,price\nA,1\nB,2\n,\nSource: our desk,\n":          2,
		"name,cap\nA,1\n\nGlobal Equity Fund Inc.,\n":           2,
		"name,sector\nA,oil\n\nB,gas\n":                         2,
		"name\nFund 1\nFund 2\n\nFund 3\n":                      3,
		"\"name\" \"price\"\n\"1\" \"A b\" 1\n\"2\" \"B\" 2\n":  2,
		"Book,ours\nSize,12.5\n\nname,price\nA,1.5\nB,2\nC,3\n": 3,
	} {
		if a, err := ReadAssets(write(t, "t.csv", content), Format{}); err != nil || len(a.Rows) != want {
			t.Errorf("%q: got %+v, %v", content, a, err)
		}
	}
}

func percents(i int) string { return fmt.Sprintf("%7.2f,%7.2f", 100*gain(i, 0), 100*gain(i, 1)) }

func TestUnitsAndStackedTables(t *testing.T) {
	for _, n := range sizes {
		body := lines(n, func(i int) string { return monthAt(i-1110).Format("200601,") + percents(i) })
		holds(t, false, Format{}, n, "A B", map[string]string{
			"sign":    "Date,A (%),B [in %]\n" + body,
			"own row": "Date,A,B\n,%,percent\n" + body,
			"words":   "Date,A_pct,B %\n" + body,
			"points":  "Date,A (bp),B bps\n" + lines(n, func(i int) string { return fmt.Sprintf("%s,%.0f,%.0f", iso(i), 1e4*gain(i, 0), 1e4*gain(i, 1)) }),
			"signed":  "A,B\n" + lines(n, func(i int) string { return fmt.Sprintf("%.2f%%,%v", 100*gain(i, 0), gain(i, 1)) }),
		})
		const preamble = "Made from invented data, which covers farms, mills, ships, and, for the most part, mines.\nGaps are -99.99 or -999.\n\n"
		monthly := "  Monthly\n,A,B\n192606, -99.99, -999\n" + body
		annual := "\n Annual: January-December\n,A,B\n" + lines(5, func(i int) string { return fmt.Sprint("  ", 1927+i, ",", percents(i)) })
		stacked := preamble + monthly + annual + "\nCopyright 2024 Nobody\n"
		holds(t, false, Format{Units: "percent"}, n, "A B", map[string]string{"alone": preamble + monthly + "\nCopyright 2024 Nobody\n"})
		holds(t, false, Format{Units: "percent", Table: 1}, n, "A B", map[string]string{
			"first": stacked, "CRLF": strings.ReplaceAll(stacked, "\n", "\r\n"), "CR": strings.ReplaceAll(stacked, "\n", "\r"),
			"spaces": strings.ReplaceAll(stacked, ",", " "), "wider below": monthly + "\n,A,B,C,D,E,F,G\n2001,1.5,1,1,1,1,1,1\n",
		})
		holds(t, false, Format{Units: "percent", Table: 2}, 5, "A B", map[string]string{"second": stacked})
		checkRefusals(t, readReturns, []refusal{
			{stacked, n + 9, `a second table starts here; choose one by setting tables.table to 1 for line 5 ("Monthly"), 2 for line`},
			{"Date,A,B\n" + body + "Date,A,B\n" + body, n + 2, "second table"},
			{"Returns in percent\nDate,A,B\n" + body, 1, "tables.units"},
			{"A (%),B (%)\n" + lines(n, func(i int) string { return pair(gain, i) }), 1, "tables.units"},
		})
	}
	same(t, returns(t, nil, "A (%)\n-3.5%\n"), &Series{Names: []string{"A (%)"}, Values: [][]float64{{-0.035}}})
	s := returns(t, nil, "Gilt 4%,BP,60% Equity\n0.01,0.02,-0.03\n")
	same(t, s.Names, []string{"Gilt 4%", "BP", "60% Equity"})
	same(t, s.Values, [][]float64{{0.01, 0.02, -0.03}})
	if s, err := read(t, false, Format{Units: "fraction"}, "A\n-2.5\n3\n"); err != nil || s.Values[0][0] != -2.5 || s.Warnings != nil {
		t.Errorf("got %+v, %v", s, err)
	}
	if _, err := read(t, false, Format{Table: 2}, "A\n-0.1\n0.1\n"); err == nil || !strings.Contains(err.Error(), "no table 2") {
		t.Errorf("got %v", err)
	}
}

func TestSummaryRows(t *testing.T) {
	for _, n := range sizes {
		var mean, sd, least [2]float64
		for j := range 2 {
			for i := range n {
				mean[j], least[j] = mean[j]+gain(i, j)/float64(n), min(least[j], gain(i, j))
			}
			for i := range n {
				sd[j] += math.Pow(gain(i, j)-mean[j], 2) / float64(n-1)
			}
			sd[j] = math.Sqrt(sd[j])
		}
		row := func(label string, v [2]float64) string { return fmt.Sprintf("%s%.6f,%.6f\n", label, v[0], v[1]) }
		labelled := func(label func(i int) string) string {
			return "x,A,B\n" + lines(n, func(i int) string { return label(i) + "," + pair(gain, i) })
		}
		numbered := labelled(func(i int) string { return fmt.Sprint("S", i) })
		named := labelled(func(i int) string { return string(rune('a'+i%26)) + string(rune('a'+i/26)) + "x" })
		bare := "A,B\n" + lines(n, func(i int) string { return pair(gain, i) })
		holds(t, false, Format{}, n, "A B", map[string]string{
			"Finnish":    european(numbered + row("Keskiarvo,", mean) + row("Hajonta,", sd) + row("Pienin,", least)),
			"apart":      numbered + "\n" + row("Min,", least) + row("Average,", mean) + "Sharpe,1.2,-3\n25%,0.1,0.2\n" + fmt.Sprintf("N,%d,%d\n", n, n) + "\nSource: us\n",
			"dated":      labelled(iso) + row("Snitt,", mean) + "Volatility,0.5,0.4\n",
			"no label":   labelled(iso) + row(",", mean),
			"counted":    labelled(func(i int) string { return fmt.Sprint(i + 1) }) + row("Media,", mean),
			"named":      named + row("Mean,", mean),
			"bare":       bare + row("", mean),
			"bare, both": bare + row("", mean) + row("", sd),
			"rounded":    numbered + fmt.Sprintf("Mean,%.2f%%,%.2f%%\n", 100*mean[0], 100*mean[1]),
		})
		for _, content := range []string{numbered + "Crash,-0.3,-0.2\n", numbered + "Flat,0,0\n", named + row("Worst,", least), numbered + row("Worst,", least), bare + row("", least)} {
			if s, err := read(t, false, Format{}, content); err != nil || len(s.Values) != n+1 {
				t.Errorf("%q: the last scenario is lost: %v", content[len(content)-30:], err)
			}
		}
		checkRefusals(t, readReturns, []refusal{
			{named + row("Base,", mean), n + 2, "looks like a summary"},
			{numbered + "Mean,0.3,0.2\n", n + 2, "looks like a summary"},
			{numbered + row("Mean,", mean) + "Crash,-0.3,-0.2\n", n + 3, "comes after the summary"},
		})
	}
	same(t, len(returns(t, nil, "case,A\nup,0.2\nAverage,0.1\ndown,-0.1\nbase,0.0667\n").Values), 4)
}

func TestPositions(t *testing.T) {
	for _, content := range []string{
		"Account,Symbol,Quantity,Gain %,Percent Of Account\nX,A,1,5%,60.00%,\nX,B,2,7%,40.00%,\n\n\"Not advice, as ever.\"\n",
		"\"Positions as of noon\"\n\nSymbol,Qty,Mkt Val,% of Acct\nA,3,\"$6,000.00\",60%\nB,4,\"$4,000.00\",40%\nAccount Total,--,\"$10,000.00\",--\n",
		"Name;Stück;Depotanteil in %\nA;3;60,00\nB;4;40,00\n",
		"Symbol,Quantity,Price,Value\nA,30,200,6000\nB,80,50,4000\nTotal,,,10000\n",
		"Kind,Ticker,Market Value\nStock,A,600\nStock,B,400\nTotal,,1000\n",
	} {
		got, _, _, err := ReadWeights(write(t, "t.csv", content), Format{})
		if err != nil || len(got) != 2 || got[0].Name != "A" || got[0].Value != 0.6 || got[1].Value != 0.4 {
			t.Errorf("%q: got %v, %v", content, got, err)
		}
	}
	checkRefusals(t, func(path string) error { _, _, _, err := ReadWeights(path, Format{}); return err }, []refusal{
		{"Symbol,Market Value,Gain\nA,600,30%\nB,400,70%\n", 1, "differ from the shares"},
		{"Symbol,Market Value,Currency\nA,600,USD\nB,400,JPY\n", 0, "several currencies"},
		{"Symbol,Market Value\nA,$600\nB,€400\n", 0, "several currencies"},
	})
}

func TestReading(t *testing.T) {
	path := write(t, "t.csv", "Our funds\nMonth,A (%),B (%),C (%)\n2020-02,1.5,2,3\n2020-01,-1,2,3\n2020-03,-1,-2,3\n\nSource: us\n")
	s, err := ReadReturns(path, []string{"A", "B"}, Format{})
	if err != nil {
		t.Fatal(err)
	}
	same(t, s.Readings, []Reading{{
		File: path, Holds: "returns", Layout: "a column for each asset", Rows: 3, DateColumn: "Month", From: "2020-01-01", To: "2020-03-01",
		Frequency: "monthly", Units: "percent", Assets: []string{"A", "B"},
		LeftOut: []string{`notes from line 7: "Source: us"`, `1 line above the values, from line 1: "Our funds"`, `column "C (%)"`},
	}})
}
