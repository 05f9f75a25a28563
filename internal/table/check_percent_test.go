package table

import "testing"

func TestForgottenPercentSign(t *testing.T) {
	checkWarnings(t, assets(t, Format{}, "name,sd\nA,12%\nB,0\nC,15\nD,9\n").Warnings, `:4: column "sd": "15" has no percent sign`)
	checkWarnings(t, returns(t, nil, "A\n0.7\n-2%\n").Warnings, `:2: column "A": "0.7" has no percent sign`)
}
