//go:build slim

package table

import "testing"

func TestSlimBuildSaysWhatItLacks(t *testing.T) {
	checkRefusals(t, readPrices, []refusal{
		{readWritten(t, "prices-snappy.parquet"), 0, "this is a Parquet file, and this slim build"},
		{readWritten(t, "prices-xlsxwriter.xlsx"), 0, "this is a workbook, and this slim build"},
	})
}
