package table

import (
	"os"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
)

func readBook(t *testing.T, content string) *Book {
	t.Helper()
	b, err := ReadBook(write(t, "t.csv", content), Format{})
	if err != nil {
		t.Fatalf("%q: %v", content, err)
	}
	return b
}

func weightsAt(path string) ([]Weight, error) {
	b, err := ReadBook(path, Format{})
	if err != nil {
		return nil, err
	}
	return b.Weights(nil)
}

func readWeights(path string) error {
	_, err := weightsAt(path)
	return err
}

// shares is weights by name.
type shares map[string]float64

// atTen prices every asset at 10.
func atTen(string) (float64, bool) { return 10, true }

func checkShares(t *testing.T, b *Book, want shares) {
	t.Helper()
	weights, err := b.Weights(atTen)
	if err != nil {
		t.Errorf("%s: %v", b.Reading.Layout, err)
		return
	}
	got := shares{}
	for _, w := range weights {
		got[w.Name] = w.Value
	}
	if diff := cmp.Diff(want, got, cmpopts.EquateApprox(0, 1e-12)); diff != "" {
		t.Errorf("%s (-want +got):\n%s", b.Reading.Layout, diff)
	}
}

// checkBooks expects the same weights of each file, and no warning.
func checkBooks(t *testing.T, want shares, contents ...string) {
	t.Helper()
	for _, content := range contents {
		b := readBook(t, content)
		checkShares(t, b, want)
		checkWarnings(t, b.Warnings)
	}
}

// The files are invented, in the shapes that brokers use. Each has 5,000 of ALFA, 4,000 of BRVO and 1,000 of cash.
func TestBrokersExports(t *testing.T) {
	files, err := os.ReadDir("testdata/books")
	if err != nil {
		t.Fatal(err)
	}
	for _, file := range files {
		t.Run(file.Name(), func(t *testing.T) {
			b, err := ReadBook("testdata/books/"+file.Name(), Format{})
			if err != nil {
				t.Fatal(err)
			}
			b, err = b.For(func(name string) bool { return name == "ALFA" || name == "BRVO" })
			if err != nil {
				t.Fatal(err)
			}
			checkShares(t, b, shares{"ALFA": 0.5, "BRVO": 0.4})
			cash := 0.0
			for _, c := range b.Cash {
				cash += c.Amount
			}
			same(t, []float64{*b.Positions[0].Quantity, *b.Positions[1].Quantity, cash}, []float64{100, 200, 1000})
			if file.Name() != "stacked_accounts.csv" {
				checkWarnings(t, b.Warnings)
			}
		})
	}
}

func TestABookKeepsWhatItsFileSays(t *testing.T) {
	b := readBook(t, "Symbol,Class,Side,Qty,Avg Price,Last,Mult,Currency\n"+
		"A,STK,Long,10,1,20,1,USD\nES,FUT,Short,2,4000,5000,50,USD\nA,STK,Long,5,3,20,1,USD\nCHF,Cash,,-300,,,,CHF\n")
	same(t, b.Positions, []Position{
		{Name: "A", Line: 2, Quantity: new(15.0), Price: new(20.0), Multiplier: new(1.0), Currency: "USD"},
		{Name: "ES", Line: 3, Quantity: new(-2.0), Price: new(5000.0), Multiplier: new(50.0), Currency: "USD", Future: true},
	})
	same(t, b.Cash, []Cash{{Line: 5, Amount: -300, Currency: "CHF"}})
	same(t, b.Reading.Layout, `a row for each asset, with names in column "Symbol", sides in "Side", quantities in "Qty", `+
		`prices in "Last", multipliers in "Mult" and currencies in "Currency"; merged the rows of "A"; cash on line 5`)
}

func TestQuantitiesAreValuedAtTheLastPrice(t *testing.T) {
	checkBooks(t, shares{"A": 0.3, "B": 0.2}, "ticker,shares\nA,30\nB,20\nCASH,500\n", "ticker,shares,price\nA,15,20\nB,20,\nCASH,500,1\n")
	checkRefusals(t, readWeights, []refusal{
		{"ticker,shares\nA,30\nB,\n", 3, "empty"},
		{"ticker,shares\nA,30\nB,ten\n", 3, `"ten" is not a finite number`},
		{"ticker,shares,price\nA,30,1.5\nB,20,12p\n", 3, `"12p" is not a finite number`},
		{"ticker;shares\nA;1.200\nB;20\n", 2, "tables.decimal"},
		{"ticker,shares,price\nA,1e300,1e300\n", 0, "too large"},
	})
}

func TestBooksThatOnlyAnAccountCanHold(t *testing.T) {
	for content, words := range map[string]string{
		"ticker,market value\nA,1000\nB,-990\n":                 "net value is 10,",
		"ticker,market value\nA,1000\nB,-700\n":                 "net value is 300,",
		"ticker,market value\nA,1000\nB,-1200\n":                "net value is -200,",
		"ticker,market value\nA,1000\nB,-1000\nCash,100\n":      "net value is 100,",
		"ticker,market value,ccy\nA,1000,USD\nB,900,EUR\n":      "currencies",
		"ticker,qty,price,asset class\nA,1,9,STK\nE,1,9,FUT\n":  "future",
		"ticker,qty,price,asset class\nA,1,9,STK\nP,1,2,Option": "multiplier",
	} {
		_, err := readBook(t, content).Weights(atTen)
		same(t, kindOf(t, err), NeedsAccount)
		if !strings.Contains(err.Error(), words) || !strings.Contains(err.Error(), "account") {
			t.Errorf("%q: got %v", content, err)
		}
	}
	checkBooks(t, shares{"A": 1.3, "B": -0.3}, "ticker,market value\nA,1300\nB,-300\n")
	checkBooks(t, shares{"A": 4, "B": -4}, "ticker,market value\nA,1000\nB,-1000\nCash,250\n", "ticker,weight\nA,4\nB,-4\n")
}

func TestAProblemSaysWhetherCashIsAnAsset(t *testing.T) {
	for _, content := range []string{"ticker,weight\nA,0.9\nCash,0.1\n", "ticker,qty,price\nA,9,10\nCash,10,\n"} {
		b := readBook(t, content)
		listed, err := b.For(func(string) bool { return true })
		if err != nil {
			t.Fatal(err)
		}
		checkShares(t, listed, shares{"A": 0.9, "Cash": 0.1})
		unlisted, err := listed.For(func(name string) bool { return name == "A" })
		if err != nil {
			t.Fatal(err)
		}
		checkShares(t, unlisted, shares{"A": 0.9})
	}
}

func TestJSONIsPassedOn(t *testing.T) {
	same(t, string(readBook(t, ` {"A": 1}`).JSON), ` {"A": 1}`)
}
