//go:build !slim

package table

// This file puts a stand-in where a sheet has a formula that no spreadsheet has calculated, and rule_formula.go refuses
// to read one. A formula that is no part of the table gets none: one in a title, in the margin, or in a row of statistics.

import (
	"slices"
	"strings"

	"github.com/cvarbo/cvarbo/internal/table/xlsx"
)

// standIn takes a formula's place. It passes for a number while the layout is worked out, but never gives a value.
var standIn = cell{text: "0.0", kind: numberCell, uncalculated: true}

func (s *sheet) placeFormulas(cells *sheetCells) error {
	if err := cells.trustZeros(s.file); err != nil {
		return err
	}
	formulas := cells.withoutOutliers()
	for len(formulas) > 0 {
		first := formulas[0]
		n := 1
		for n < len(formulas) && formulas[n].Row == first.Row {
			n++
		}
		if err := s.placeRowOfFormulas(cells, formulas[:n]); err != nil {
			return err
		}
		formulas = formulas[n:]
	}
	return nil
}

func (s *sheet) placeRowOfFormulas(cells *sheetCells, formulas []xlsx.Cell) error {
	row := formulas[0].Row
	label := cell{text: cells.record(row).firstText()}
	if (label.isEmpty() || label.is(summaryWords)) && sumsUpColumn(formulas[0]) {
		s.leaveOut("line %d, formulas over the rows above", row+1)
		if row < len(cells.rows) {
			cells.rows[row] = nil
		}
		return nil
	}
	s.hasFormulas = true
	for _, f := range formulas {
		if err := cells.put(s.file, f.Place, standIn); err != nil {
			return err
		}
	}
	return nil
}

// trustZeros takes a formula's 0 for its value if most formulas of its column have other values, as the writer then gave them theirs.
func (s *sheetCells) trustZeros(path string) error {
	doubtful := map[int]int{} // by column
	for _, f := range s.uncalculated {
		doubtful[f.Column]++
	}
	var left []xlsx.Cell
	for _, f := range s.uncalculated {
		if !f.IsZero || doubtful[f.Column] >= s.calculated[f.Column] {
			left = append(left, f)
			continue
		}
		if err := s.put(path, f.Place, cell{text: "0", kind: numberCell}); err != nil {
			return err
		}
	}
	s.uncalculated = left
	return nil
}

// withoutOutliers returns the formulas other than those in a title, or in a column with neither a header nor a value.
// The table is taken to start at the first row with two values.
func (s *sheetCells) withoutOutliers() []xlsx.Cell {
	top := slices.IndexFunc(s.rows, func(row cellList) bool { return count(row, cell.isFilled) >= 2 })
	if top < 0 || len(s.uncalculated) == 0 {
		return s.uncalculated
	}
	isInTable := map[int]bool{} // by column
	for _, row := range s.rows[top:] {
		for column, c := range row {
			if c.isFilled() {
				isInTable[column] = true
			}
		}
	}
	formulasIn := map[int]int{} // by row
	for _, f := range s.uncalculated {
		formulasIn[f.Row]++
		if f.Row == top {
			isInTable[f.Column] = true
		}
	}
	topCells := s.record(top).filled() + formulasIn[top]
	return slices.DeleteFunc(s.uncalculated, func(f xlsx.Cell) bool {
		if f.Row < top {
			return s.record(f.Row).filled()+formulasIn[f.Row] < topCells
		}
		return !isInTable[f.Column]
	})
}

// sumsUpColumn reports whether a formula's first range is of its own column and starts above it, as in SUM(B2:B30) in B31.
func sumsUpColumn(f xlsx.Cell) bool {
	before, _, hasRange := strings.Cut(strings.ReplaceAll(f.Text, "$", ""), ":")
	from := before[strings.LastIndexAny(before, "(,")+1:]
	row := atoi(strings.TrimLeft(from, "ABCDEFGHIJKLMNOPQRSTUVWXYZ")) - 1
	return hasRange && row < f.Row && from == xlsx.Place{Row: row, Column: f.Column}.String()
}
