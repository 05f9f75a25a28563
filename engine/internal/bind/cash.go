// What an account's cash adds to the outcome.

package bind

import (
	"cmp"

	"github.com/cvarbo/cvarbo/mc"
	"github.com/cvarbo/cvarbo/payoffs"
)

// addCash lets cash earn risk_free, and foreign cash move with its rate.
//
// Cash is what the weights leave, so its interest is risk_free on the whole value, less risk_free on each weight that uses cash.
// The parts that no weight affects go into the book's index, which comes off every outcome.
func (b *priceBinder) addCash(book *Book, account *Account) error {
	formulas := &book.Formulas
	book.Interest = valueOr(b.u.problem.RiskFree, 0)
	earn := func(outcome *payoffs.Formula, share float64) {
		formulas.Index = cmp.Or(formulas.Index, payoffs.Number(0)).Plus(-share, outcome)
		book.CashMoves = true
	}
	for _, cash := range account.foreignCash {
		move, err := b.returnOf(cash.follows)
		if err != nil {
			return err
		}
		earn(move, cash.amount/account.Value)
	}
	if book.Interest == 0 {
		return nil
	}
	earn(payoffs.Number(book.Interest), 1)
	plain := fixedFormula("x * y", positionVariables())
	for asset, instrument := range account.Instruments {
		if a := &formulas.Assets[asset]; !instrument.IsFuture() {
			a.Position = cmp.Or(a.Position, plain).Plus(-book.Interest, payoffs.Input(mc.InputWeight))
		}
	}
	return nil
}
