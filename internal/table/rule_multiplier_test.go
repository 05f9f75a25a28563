package table

import "testing"

func TestValuesShowMultipliers(t *testing.T) {
	b := readBook(t, "Symbol,Qty,Price,Market Value\nA,10,20.1,200\nPUT,-2,1.5,-300\nBOND,1000,98,985\nODD,10,20,500\nTINY,0.1,14,1\n")
	var multipliers []float64
	for _, p := range b.Positions {
		multipliers = append(multipliers, orZero(p.Multiplier))
	}
	same(t, multipliers, []float64{0, 100, 0.01, 0, 0})
	checkWarnings(t, b.Warnings, `the value of "ODD" is 500, but its quantity times its price is 200`)
	checkWarnings(t, readBook(t, "Symbol,Qty,Price,Market Value\nA,1000,20.1,20000\n").Warnings)
}

func TestAPriceInPenceIsScaledOnce(t *testing.T) {
	p := readBook(t, "Symbol,Qty,Price,Market Value,Currency\nA,10,250,25,GBX\n").Positions[0]
	same(t, p, Position{Name: "A", Line: 2, Quantity: new(10.0), Price: new(250.0), Value: new(2500.0), Currency: "GBX"})
}
