package parquet

// Parquet keeps an instant in UTC, and has no place for its zone. But the zone decides which day a midnight
// in Tokyo belongs to. Writers that are built on Arrow keep it in a note: their schema, as a FlatBuffer in base64.

import (
	"encoding/base64"
	"encoding/binary"
	"strings"
	"time"
	_ "time/tzdata" // for machines that have no database of zones
)

// The slots of the tables in Arrow's Message.fbs and Schema.fbs.
const (
	messageHeaderSlot = 2
	schemaFieldsSlot  = 1
	fieldNameSlot     = 0
	fieldTypeTagSlot  = 2
	fieldTypeSlot     = 3
	timestampZoneSlot = 1

	timestampTag = 10
)

// addArrowZones adds the name of each column's zone. It panics at an offset that is outside the schema.
func addArrowZones(zones map[string]string, encoded string) error {
	if encoded == "" {
		return nil
	}
	raw, err := base64.RawStdEncoding.DecodeString(strings.TrimRight(encoded, "="))
	if err != nil {
		return damaged(err)
	}
	const continuation, lengthSize = "\xff\xff\xff\xff", 4
	b := flatBuffer(strings.TrimPrefix(string(raw), continuation)[lengthSize:])
	schema := b.child(b.follow(0), messageHeaderSlot)
	fields := b.child(schema, schemaFieldsSlot)
	if fields == 0 {
		return nil
	}
	room := len(b) // for the names, unless many columns share one
	for i := range b.uint32At(fields) {
		column := b.follow(fields + 4 + 4*i)
		name := b.text(column, fieldNameSlot)
		room -= len(name)
		if room < 0 {
			return damaged("the names overlap")
		}
		if tag := b.slot(column, fieldTypeTagSlot); tag != 0 && b[tag] == timestampTag {
			zones[name] = b.text(b.child(column, fieldTypeSlot), timestampZoneSlot)
		}
	}
	return nil
}

// flatBuffer's methods take and return positions in it. 0 stands for a value that is absent.
type flatBuffer string

func (b flatBuffer) uint16At(at int) int {
	return int(binary.LittleEndian.Uint16([]byte(b[at : at+2])))
}

func (b flatBuffer) uint32At(at int) int {
	return int(binary.LittleEndian.Uint32([]byte(b[at : at+4])))
}

func (b flatBuffer) follow(at int) int { return at + b.uint32At(at) }

// slot finds a value of a table through the table's list of offsets, which starts with two sizes.
func (b flatBuffer) slot(table, slot int) int {
	offsets := table - int(int32(b.uint32At(table)))
	entry := 4 + 2*slot
	if entry >= b.uint16At(offsets) || b.uint16At(offsets+entry) == 0 {
		return 0
	}
	return table + b.uint16At(offsets+entry)
}

// child finds the table, vector or string that a slot points to.
func (b flatBuffer) child(table, slot int) int {
	at := b.slot(table, slot)
	if at == 0 {
		return 0
	}
	return b.follow(at)
}

func (b flatBuffer) text(table, slot int) string {
	at := b.child(table, slot)
	if at == 0 {
		return ""
	}
	return string(b[at+4:][:b.uint32At(at)])
}

// zoneCache spares a wide file the loading of one zone for each column.
type zoneCache map[string]*time.Location

// load takes a name such as Asia/Tokyo or +09:00, or "" for UTC. It returns nil for any other.
func (c zoneCache) load(name string) *time.Location {
	if c[name] != nil {
		return c[name]
	}
	if at, err := time.Parse("-07:00", name); err == nil {
		_, offset := at.Zone()
		return time.FixedZone(name, offset)
	}
	zone, err := time.LoadLocation(name)
	if err != nil || zone == time.Local {
		return nil
	}
	c[name] = zone
	return zone
}
