package table

import (
	"bytes"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/cvarbo/cvarbo/internal/warning"
)

// Book is what a file says that someone holds: a broker's positions, or a list of weights.
type Book struct {
	Positions []Position // each name once, in the file's order
	Cash      []Cash
	// BaseCurrency is that of the base values, if the file has them and names it.
	BaseCurrency string
	// Sign is one that several currencies share, such as $, if that is all that the file says of its currency.
	Sign     string
	Reading  Reading
	Warnings warning.List
	// JSON is the text of a file that holds a JSON object, as a pipe can be read only once. Nothing else is then set.
	JSON []byte

	ledger *ledger
}

// Position is all the rows of one name. A number is nil where the file has none.
// The quantity, the values and the weight of a short position are negative.
type Position struct {
	Name       string
	Line       int // of its first row
	Quantity   *float64
	Price      *float64 // today's quote, never the price paid
	Multiplier *float64 // a unit is worth this times the price
	Value      *float64 // of the whole position
	Currency   string   // of Price and Value, such as USD or GBX; "" if the file does not say
	BaseValue  *float64 // the value in the one currency to which the file converts all its rows
	Weight     *float64 // as a fraction of the whole book; all positions have one, or none has
	Future     bool     // a column of asset classes says so
	Option     bool     // likewise
}

// Cash is one row of cash. It is negative for a loan.
type Cash struct {
	Line      int
	Amount    float64 // 0 if the file gives only a weight
	Currency  string  // of Amount
	BaseValue *float64
	Weight    *float64
}

// ReadBook reads a broker's list of positions, a column of names beside a column of weights, or a row of names
// above a row of weights. In a broker's list, a row that is named like cash is cash. In a
// list of weights alone it is a position. Book.For settles that for a problem's assets.
func ReadBook(path string, f Format) (*Book, error) {
	raw, err := readBytes(f.Files, path)
	if err != nil {
		return nil, err
	}
	// What is not Unicode is no JSON, and may yet be a table.
	data, err := decodeUnicode(path, raw)
	if err == nil && bytes.HasPrefix(bytes.TrimSpace(data), []byte("{")) {
		return &Book{JSON: data}, nil
	}
	s, err := newSheet(path, raw, f)
	if err != nil {
		return nil, err
	}
	return s.book()
}

func (s *sheet) book() (*Book, error) {
	g, err := s.readLedger()
	if err != nil {
		return nil, err
	}
	isAsset := func(string) bool { return !g.columns.hasAmounts() }
	return g.gather(isAsset)
}

// For returns the book as a problem sees it. A row that is named like cash, such as CASH or a money-market
// fund, is a position if its name is one of the problem's assets, and otherwise cash. A position whose name
// is no asset takes another that its row has and that is one, such as its ISIN or its description.
func (b *Book) For(isAsset func(name string) bool) (*Book, error) {
	if b.ledger == nil {
		return b, nil
	}
	return b.ledger.gather(isAsset)
}

// gather merges the entries of each name, and sets the cash apart. It does not change g.
func (g *ledger) gather(isAsset func(name string) bool) (*Book, error) {
	b := &Book{BaseCurrency: g.baseCurrency, Sign: g.soleSign, Warnings: abridge(g.sheet.warnings, "about the file"), ledger: g}
	var names []string
	lots := map[string][]*entry{}
	for _, e := range g.entries {
		if e.kind == cashEntry && (e.name == "" || !isAsset(e.name)) {
			b.Cash = append(b.Cash, e.cash())
			continue
		}
		name, err := g.nameOf(e, isAsset, len(names))
		if err != nil {
			return nil, err
		}
		if lots[name] == nil {
			names = append(names, name)
		}
		lots[name] = append(lots[name], e)
	}
	var merged []string
	for _, name := range names {
		p, err := g.merge(name, lots[name])
		if err != nil {
			return nil, err
		}
		b.Positions = append(b.Positions, p)
		if len(lots[name]) > 1 {
			merged = append(merged, name)
		}
	}
	b.Reading = g.describe(names, merged, b.Cash)
	return b, nil
}

// nameOf returns the first of an entry's names that is an asset, or else its first. count others came before it.
func (g *ledger) nameOf(e *entry, isAsset func(name string) bool, count int) (string, error) {
	s := g.sheet
	columns := slices.DeleteFunc(slices.Clone(g.columns.names), func(column int) bool { return !g.hasName(e, column) })
	chosen := slices.IndexFunc(columns, func(column int) bool { return isAsset(cleanName(e.row.cell(column).text)) })
	column := g.columns.names[0]
	if len(columns) > 0 {
		column = columns[max(0, chosen)]
	}
	name, err := s.name(e.row, column, count)
	if err == nil && s.isGuessed(name) {
		return "", s.errorf(Ambiguous, e.row.line, "the file is not UTF-8, so the name %s may be misread; "+
			"save the file as UTF-8, or set tables.encoding, such as to windows-1252", quote(name))
	}
	return name, err
}

// describe says in words how the file was read.
func (g *ledger) describe(names, merged []string, cash []Cash) Reading {
	r := g.sheet.reading
	r.Holds = "weights"
	r.Assets = names
	r.Rows = len(g.entries)
	parts := append([]string{g.describeColumns()}, g.findings...)
	if len(merged) > 0 {
		parts = append(parts, "merged the rows of "+listed(merged))
	}
	var lines []string
	for _, c := range cash {
		lines = append(lines, fmt.Sprint(c.Line))
	}
	switch {
	case len(lines) == 1:
		parts = append(parts, "cash on line "+lines[0])
	case len(lines) > 1:
		parts = append(parts, "cash on lines "+shortList(lines))
	}
	r.Layout = strings.Join(parts, "; ")
	return r
}

// Weight is one asset's share of a portfolio.
type Weight struct {
	Name  string
	Value float64
	Line  int
}

// The most that a book's positions, long and short, may be in multiples of its net value. Beyond
// that the net value is a small difference of large sums, and says little of the capital behind them.
const (
	// mostGross is above what a margin account allows a book that lists no cash.
	mostGross = 5
	// mostGrossWithCash is higher, since the net value is then the account's equity.
	mostGrossWithCash = 10
)

// Weights returns each position's share of the book's net value, which includes the cash. So they sum to 1 less
// the share of cash. They are the file's own weights where it has them, and otherwise come from the values, or
// from the quantities and the prices. lastPrice, which may be nil, gives the prices that the file lacks.
//
// An error of the kind NeedsAccount is for a book that has no such shares: one in several currencies, one with
// futures, or one whose net value is not positive or is small beside its positions.
func (b *Book) Weights(lastPrice func(name string) (float64, bool)) ([]Weight, error) {
	if len(b.Positions) == 0 {
		return nil, nil
	}
	if b.ledger != nil && b.ledger.weightFault != nil {
		return nil, b.ledger.weightFault
	}
	weights := make([]Weight, len(b.Positions))
	for i, p := range b.Positions {
		weights[i] = Weight{Name: p.Name, Value: orZero(p.Weight), Line: p.Line}
	}
	if b.Positions[0].Weight != nil {
		return weights, nil
	}
	if err := b.CheckAmounts(); err != nil {
		return nil, err
	}
	values, cash, err := b.values(lastPrice)
	if err != nil {
		return nil, err
	}
	net, gross := cash, 0.0
	for _, v := range values {
		net += v
		gross += math.Abs(v)
	}
	if err := b.checkNetValue(net, gross); err != nil {
		return nil, err
	}
	for i, v := range values {
		weights[i].Value = v / net
	}
	return weights, nil
}

const useAccount = "give the file as account.positions"

// values returns the value of each position and of all the cash, in one currency.
func (b *Book) values(lastPrice func(name string) (float64, bool)) (positions []float64, cash float64, err error) {
	inBase := b.hasBaseValues()
	if currencies := b.currencies(); len(currencies) > 1 && !inBase {
		return nil, 0, b.errorf(NeedsAccount, 0,
			"the positions are in several currencies (%s), so their values cannot be added; "+
				useAccount+` with rates in account.fx, or add a column headed "weight"`, shortList(currencies))
	}
	for _, p := range b.Positions {
		if p.Future {
			return nil, 0, b.errorf(NeedsAccount, p.Line,
				"%s is a future, whose value is no share of the book's; "+useAccount, quote(p.Name))
		}
		v := orZero(p.BaseValue)
		if !inBase {
			v, err = b.valueOf(p, lastPrice)
			if err != nil {
				return nil, 0, err
			}
		}
		positions = append(positions, v)
	}
	for _, c := range b.Cash {
		if inBase {
			cash += *c.BaseValue
		} else {
			cash += c.Amount
		}
	}
	return positions, cash, nil
}

func (b *Book) hasBaseValues() bool {
	return !slices.ContainsFunc(b.Positions, func(p Position) bool { return p.BaseValue == nil }) &&
		!slices.ContainsFunc(b.Cash, func(c Cash) bool { return c.BaseValue == nil })
}

// currencies lists those that the book names, in alphabetical order. No cash is the same in any currency.
func (b *Book) currencies() []string {
	var all []string
	for _, p := range b.Positions {
		all = append(all, p.Currency)
	}
	for _, c := range b.Cash {
		if c.Amount != 0 {
			all = append(all, c.Currency)
		}
	}
	return distinctCurrencies(all)
}

func (b *Book) valueOf(p Position, lastPrice func(name string) (float64, bool)) (float64, error) {
	name := quote(p.Name)
	switch {
	case p.Value != nil:
		return *p.Value, nil
	case p.Quantity == nil:
		return 0, b.errorf(Missing, p.Line, "%s has neither a quantity nor a value; give one, or remove the row", name)
	case *p.Quantity == 0:
		return 0, nil
	case p.Option && p.Multiplier == nil:
		return 0, b.errorf(NeedsAccount, p.Line,
			"%s is an option, and the file gives neither its value nor its multiplier; "+
				"add one of them, or "+useAccount, name)
	}
	units := *p.Quantity * orOne(p.Multiplier)
	if p.Price != nil {
		return units * *p.Price, nil
	}
	if lastPrice != nil {
		if price, ok := lastPrice(p.Name); ok {
			return units * price, nil
		}
	}
	return 0, b.errorf(Missing, p.Line, "%s has a quantity, but no price here or in market.prices; "+
		`add a column headed "price", "market value" or "weight"`, name)
}

func (b *Book) checkNetValue(net, gross float64) error {
	most := float64(mostGross)
	if len(b.Cash) > 0 {
		most = mostGrossWithCash
	}
	switch {
	case math.IsInf(net, 0) || math.IsNaN(net) || math.IsInf(gross, 0):
		return b.errorf(BadValue, 0, "the values are too large to add; correct them")
	case net <= 0, gross > most*net:
		return b.errorf(NeedsAccount, 0, "the book's net value is %.6g, beside positions of %.6g long and short, "+
			"so shares of it would mean nothing; "+useAccount+", with its cash", net, gross)
	}
	return nil
}

func (b *Book) errorf(kind ErrorKind, line int, format string, args ...any) error {
	return newError(kind, b.Reading.File, line, format, args...)
}

func orZero(v *float64) float64 {
	if v == nil {
		return 0
	}
	return *v
}

func orOne(v *float64) float64 {
	if v == nil {
		return 1
	}
	return *v
}
