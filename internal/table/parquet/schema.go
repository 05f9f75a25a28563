package parquet

// This file decides what each column's stored values stand for, from its physical and logical types.

import (
	"time"

	"github.com/parquet-go/parquet-go/deprecated"
	"github.com/parquet-go/parquet-go/format"
)

// field is how a column is stored.
type field struct {
	name     string
	leaf     int // its place among a row group's chunks
	physical format.Type
	size     int // of a value in bytes, if they all have one size
	optional bool

	kind     Kind
	instant  bool // a time that is counted in UTC
	unsigned bool
	decimal  bool // an integer over ten to the power of scale
	scale    int
	unit     time.Duration // what 1 stands for in a time
	months   int           // likewise, in a pandas period of whole months

	counter *counter // set for an index that pandas describes and does not store
}

const (
	day = 24 * time.Hour
	// longestDecimal is the bytes of a decimal of 76 digits, the widest that Arrow has.
	longestDecimal = 32
)

// setColumns sets the columns and their fields, in the order in which pandas would print them.
func (f *File) setColumns(meta *footer) error {
	fields, err := f.flatFields(meta)
	if err != nil {
		return err
	}
	frame, err := readPandas(meta.note("pandas"))
	if err != nil {
		return err
	}
	if err := frame.applyTypes(fields); err != nil {
		return err
	}
	zones := frame.zones()
	if err := addArrowZones(zones, meta.note("ARROW:schema")); err != nil {
		return err
	}
	fields, headers := frame.arrange(fields)
	locations := zoneCache{}
	for i, c := range fields {
		column := Column{Header: headers[i], Kind: c.kind}
		if c.kind == Time && (c.instant || zones[c.name] != "") {
			column.Zone = locations.load(zones[c.name])
			if column.Zone == nil {
				return &UnsupportedError{Column: c.name, What: "a time zone that is not in the IANA database"}
			}
		}
		f.Columns = append(f.Columns, column)
	}
	f.fields = fields
	return nil
}

// flatFields returns the columns that have one plain value in a row, and notes the others as left out.
func (f *File) flatFields(meta *footer) ([]field, error) {
	if len(meta.Schema) == 0 {
		return nil, damaged("no schema")
	}
	var fields []field
	leaves := 0
	nested := 0 // the elements that are yet to come of a column that has parts
	for _, e := range meta.Schema[1:] {
		isColumn := nested == 0
		children := max(int(e.NumChildren.V), 0)
		nested = max(nested-1, 0) + children
		c, isFlat := newField(e, leaves)
		switch {
		case isColumn && isFlat:
			fields = append(fields, c)
		case isColumn:
			f.LeftOut = append(f.LeftOut, e.Name)
		}
		if children == 0 && e.Type.Valid {
			leaves++
		}
	}
	if nested > 0 || len(fields)+len(f.LeftOut) != int(meta.Schema[0].NumChildren.V) {
		return nil, damaged("the schema has the wrong number of columns")
	}
	for _, g := range meta.Groups {
		if len(g.Chunks) != leaves {
			return nil, damaged("a row group has the wrong number of columns")
		}
	}
	return fields, nil
}

func newField(e format.SchemaElement, leaf int) (c field, isFlat bool) {
	c = field{name: e.Name, leaf: leaf, physical: e.Type.V, optional: e.RepetitionType.V == format.Optional}
	if !e.Type.Valid || e.NumChildren.V > 0 || e.RepetitionType.V == format.Repeated {
		return c, false
	}
	if e.ConvertedType.Valid {
		c.setConvertedType(e.ConvertedType.V, int(e.Scale.V))
	}
	c.setLogicalType(e.LogicalType.Value)
	if c.isInteger() {
		c.size = 4
		if c.physical == format.Int64 {
			c.size = 8
		}
		return c, c.kind != Float32
	}
	return c, c.setOtherType(int(e.TypeLength.V))
}

func (c *field) isInteger() bool { return c.physical == format.Int32 || c.physical == format.Int64 }

// setOtherType settles a column that is not of integers, and reports whether a cell can hold its values.
func (c *field) setOtherType(length int) bool {
	isHalfFloat := c.kind == Float32 && length == 2
	c.kind = Number
	switch c.physical {
	case format.Boolean:
		c.kind = Text
	case format.ByteArray:
		if !c.decimal {
			c.kind = Text
		}
	case format.Float:
		c.kind = Float32
		c.size = 4
	case format.Double:
		c.size = 8
	case format.Int96:
		c.kind = Time
		c.size = 12
	case format.FixedLenByteArray:
		c.size = length
		if isHalfFloat {
			c.kind = Float32
		}
		return isHalfFloat || c.decimal && 0 < length && length <= longestDecimal
	default:
		return false
	}
	return true
}

func (c *field) setTime(kind Kind, unit time.Duration) {
	c.kind = kind
	c.unit = unit
}

// setConvertedType takes the older form of a type, which some writers give alone.
func (c *field) setConvertedType(t deprecated.ConvertedType, scale int) {
	switch t {
	case deprecated.Decimal:
		c.decimal = true
		c.scale = scale
	case deprecated.Date:
		c.setTime(Time, day)
	case deprecated.TimeMillis:
		c.setTime(Clock, time.Millisecond)
	case deprecated.TimeMicros:
		c.setTime(Clock, time.Microsecond)
	case deprecated.TimestampMillis:
		c.setTime(Time, time.Millisecond)
		c.instant = true
	case deprecated.TimestampMicros:
		c.setTime(Time, time.Microsecond)
		c.instant = true
	case deprecated.Uint32, deprecated.Uint64:
		c.unsigned = true
	}
}

func (c *field) setLogicalType(logical format.LogicalTypeValue) {
	switch t := logical.(type) {
	case *format.DecimalType:
		c.decimal = true
		c.scale = int(t.Scale)
	case *format.DateType:
		c.setTime(Time, day)
	case *format.TimeType:
		c.setTime(Clock, t.Unit.Value.Duration())
	case *format.TimestampType:
		c.setTime(Time, t.Unit.Value.Duration())
		c.instant = t.IsAdjustedToUTC
	case *format.IntType:
		c.unsigned = !t.IsSigned
	case *format.Float16Type:
		c.kind = Float32
	}
}
