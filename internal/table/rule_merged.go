//go:build !slim

package table

// This rule gives a merged cell's value to the cells that it covers, as a reader of the sheet does. A value goes down
// into the rows that have other cells, so that a tall header or title stays one row. Only a number goes across, and only
// beside other cells: a title stays a title, and rule_header.go spreads a ticker over its fields.

import (
	"github.com/cvarbo/cvarbo/internal/table/xlsx"
)

func (s *sheetCells) fillMerged(path string) error {
	left := len(s.rows) * s.width
	for _, m := range s.merged {
		m.Last.Row = min(m.Last.Row, len(s.rows)-1)
		m.Last.Column = min(m.Last.Column, s.width-1)
		value := s.at(m.First)
		if value.isEmpty() {
			continue
		}
		left -= max(m.Last.Row-m.First.Row+1, 1) * max(m.Last.Column-m.First.Column+1, 1)
		if left < 0 {
			return xlsx.ErrDamaged // the ranges overlap
		}
		if err := s.fillRange(path, m, value); err != nil {
			return err
		}
	}
	return nil
}

func (s *sheetCells) fillRange(path string, m xlsx.Range, value cell) error {
	if !value.isStoredNumber() {
		m.Last.Column = m.First.Column
	}
	value.copied = value.isNumber()
	for row := m.First.Row; row <= m.Last.Row; row++ {
		if !hasOtherCells(s.rows[row], m) {
			continue
		}
		for column := m.First.Column; column <= m.Last.Column; column++ {
			place := xlsx.Place{Row: row, Column: column}
			if place == m.First {
				continue
			}
			if s.at(place).isFilled() {
				s.rows[row][column] = cell{} // a value that the merge hides
			}
			if err := s.put(path, place, value); err != nil {
				return err
			}
		}
	}
	return nil
}

// hasOtherCells reports whether a row has a value outside a range's columns.
func hasOtherCells(row cellList, m xlsx.Range) bool {
	if len(row) > m.Last.Column+1 {
		return true
	}
	for column := min(m.First.Column, len(row)) - 1; column >= 0; column-- {
		if row[column].isFilled() {
			return true
		}
	}
	return false
}
