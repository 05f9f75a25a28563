// Package xlsx reads the cells of a workbook in ECMA-376's format, each with its type and what its number format makes of it.
//
// No module does this work. excelize's streaming reader hides types, formulas and faults, and its other reader
// builds the whole sheet through encoding/xml. On a million cells either takes seven times as long as this
// package or more, and the second takes four times the memory. The part of the format that holds values is small, and has not changed since 2006.
//
// The small parts of the archive go through encoding/xml. The large ones, which are the sheets (sheet.go) and
// their strings (strings.go), go through scanner.go. format.go judges number formats.
package xlsx

import (
	"archive/zip"
	"bytes"
	"encoding/xml"
	"errors"
	"io"
	"path"
	"strings"
	"unicode/utf8"
)

// The causes of a failure.
var (
	ErrNotWorkbook = errors.New("not a workbook")
	ErrDamaged     = errors.New("damaged")
	ErrTooLarge    = errors.New("too large")
)

// Limits are in bytes, unpacked.
type Limits struct {
	Whole  uint64
	Extras uint64 // the parts that are read beside the sheets
}

// Book is an open workbook.
type Book struct {
	Sheets   []Sheet
	From1904 bool // its dates count from 1904

	parts   map[string]*zip.File // by name, in lower case
	extras  uint64               // what is left of that limit
	strings []string
	formats []numberFormat // by style
	// stale is set if the writer asks for the formulas to be calculated, or says that it did not calculate them.
	stale bool
}

// Sheet is one of a workbook's sheets.
type Sheet struct {
	Name   string
	Hidden bool
	part   string
}

// workbookPart is what is used of workbook.xml.
type workbookPart struct {
	Properties struct {
		From1904 string `xml:"date1904,attr"`
	} `xml:"workbookPr"`
	Calculation struct {
		OnLoad string `xml:"fullCalcOnLoad,attr"`
		OnSave string `xml:"calcOnSave,attr"`
	} `xml:"calcPr"`
	Sheets []struct {
		Name  string `xml:"name,attr"`
		State string `xml:"state,attr"`
		Link  string `xml:"id,attr"`
	} `xml:"sheets>sheet"`
}

// link leads from one part of the archive to another.
type link struct {
	ID     string `xml:"Id,attr"`
	Type   string `xml:"Type,attr"`
	Target string `xml:"Target,attr"`
}

// Open reads all that a workbook's sheets depend on.
func Open(raw []byte, limits Limits) (*Book, error) {
	b := &Book{parts: map[string]*zip.File{}, extras: limits.Extras}
	main, err := b.listParts(raw, limits.Whole)
	if err != nil {
		return nil, err
	}
	var workbook workbookPart
	if err := decodePart(b, main, &workbook); err != nil {
		return nil, err
	}
	b.From1904 = isTrue(workbook.Properties.From1904)
	onSave := workbook.Calculation.OnSave
	b.stale = isTrue(workbook.Calculation.OnLoad) || onSave != "" && !isTrue(onSave)

	links, err := b.linksOf(main)
	if err != nil {
		return nil, err
	}
	if err := b.listSheets(workbook, links); err != nil {
		return nil, err
	}
	folder := path.Dir(main)
	if err := b.readStrings(targetOf(links, "/sharedStrings", folder+"/sharedstrings.xml")); err != nil {
		return nil, err
	}
	return b, b.readFormats(targetOf(links, "/styles", folder+"/styles.xml"))
}

func isTrue(flag string) bool { return flag == "1" || flag == "true" }

// listParts returns the name of the main part. It goes by the declared sizes, which archive/zip holds each part to.
func (b *Book) listParts(raw []byte, limit uint64) (main string, err error) {
	archive, err := zip.NewReader(bytes.NewReader(raw), int64(len(raw)))
	if err != nil {
		return "", ErrDamaged
	}
	var size uint64
	for _, part := range archive.File {
		name := partName(part.Name)
		b.parts[name] = part
		size += min(part.UncompressedSize64, limit+1)
		if path.Base(name) == "workbook.xml" && main != "xl/workbook.xml" {
			main = name
		}
	}
	switch {
	case main == "":
		return "", ErrNotWorkbook
	case size > limit:
		return "", ErrTooLarge
	}
	return main, nil
}

func partName(name string) string {
	return strings.ToLower(path.Join("/", strings.ReplaceAll(name, `\`, "/")))[1:]
}

// linksOf returns a part's links, with the names of parts as their targets.
func (b *Book) linksOf(part string) ([]link, error) {
	folder, name := path.Split(part)
	var all struct {
		Links []link `xml:"Relationship"`
	}
	if err := decodePart(b, folder+"_rels/"+name+".rels", &all); err != nil {
		return nil, err
	}
	for i, l := range all.Links {
		if !path.IsAbs(l.Target) {
			l.Target = folder + l.Target
		}
		all.Links[i].Target = partName(l.Target)
	}
	return all.Links, nil
}

// targetOf returns the part that a link of some type leads to, or else the usual one.
func targetOf(links []link, kind, usual string) string {
	for _, l := range links {
		if strings.HasSuffix(l.Type, kind) {
			return l.Target
		}
	}
	return usual
}

// listSheets refuses two sheets in one part, which would get round the limit on the whole.
func (b *Book) listSheets(workbook workbookPart, links []link) error {
	targets := map[string]string{}
	for _, l := range links {
		targets[l.ID] = l.Target
	}
	taken := map[string]bool{}
	for _, s := range workbook.Sheets {
		part := targets[s.Link]
		if part != "" && taken[part] {
			return ErrDamaged
		}
		taken[part] = true
		b.Sheets = append(b.Sheets, Sheet{Name: unescapeCodes(s.Name), Hidden: s.State != "" && s.State != "visible", part: part})
	}
	return nil
}

// read returns a part's text.
func (b *Book) read(name string) (string, error) {
	part := b.parts[name]
	if part == nil {
		return "", ErrDamaged
	}
	r, err := part.Open()
	if err != nil {
		return "", ErrDamaged
	}
	defer r.Close()
	var text strings.Builder
	text.Grow(int(part.UncompressedSize64))
	if _, err := io.Copy(&text, r); err != nil || !utf8.ValidString(text.String()) {
		return "", ErrDamaged
	}
	return text.String(), nil
}

// readExtra is read for a part that is no sheet.
func (b *Book) readExtra(name string) (string, error) {
	if part := b.parts[name]; part != nil {
		if part.UncompressedSize64 > b.extras {
			return "", ErrTooLarge
		}
		b.extras -= part.UncompressedSize64
	}
	return b.read(name)
}

func decodePart[T any](b *Book, name string, into *T) error {
	text, err := b.readExtra(name)
	if err != nil {
		return err
	}
	if xml.NewDecoder(strings.NewReader(text)).Decode(into) != nil {
		return ErrDamaged
	}
	return nil
}
