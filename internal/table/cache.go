// A cache of tables, for a process that loads many problems. An entry is what one reader made of some files with
// one Format. It is handed out again for as long as those files hold the same bytes; cache_version.go judges that.
// A hit costs a few system calls. The entry that was used longest ago makes room for a new one.

package table

import (
	"fmt"
	"io"
	"io/fs"
	"os"
	"slices"
	"sync"
)

// docs/reference/limits.md lists these.
const (
	// maxKeptTables is enough for a few dozen problems with tables of their own.
	maxKeptTables = 64
	// maxKeptBytes holds two of the largest histories.
	maxKeptBytes = 512 << 20
)

// Cache keeps the tables that it has read. They are shared, so nobody may change one. It is safe
// for concurrent use. Each method is the function of the same name, and a nil Cache keeps nothing.
type Cache struct {
	reserved            func(fs.FileInfo) bool
	maxTables, maxBytes int

	mu      sync.Mutex
	entries []*cacheEntry // the one used last is at the end
}

// NewCache returns an empty cache, which refuses to read any file that is reserved for another use.
func NewCache(reserved func(fs.FileInfo) bool) *Cache {
	return &Cache{reserved: reserved, maxTables: maxKeptTables, maxBytes: maxKeptBytes}
}

// CachingReader is the text of a problem whose tables are to be read through a cache.
type CachingReader struct {
	io.Reader
	Cache *Cache
}

type cacheEntry struct {
	key   string
	bytes int // guarded by the cache's lock

	mu       sync.Mutex // held while the files are read, so that callers who overlap read them once
	table    cacheable  // nil until they have been
	versions []fileVersion
}

// cacheable is a table that can estimate the bytes that it holds.
type cacheable interface{ footprint() int }

func (c *Cache) Prices(inputs []Input, want []string, f Format) (*Series, error) {
	read := func() (*Series, error) { return Prices(inputs, want, f) }
	return c.history(inputs, f, fmt.Sprintf("prices %#v", want), read)
}

func (c *Cache) Returns(in Input, want []string, f Format) (*Series, error) {
	read := func() (*Series, error) { return Returns(in, want, f) }
	return c.history([]Input{in}, f, fmt.Sprintf("returns %#v", want), read)
}

// history keeps a series if all of it comes from files.
func (c *Cache) history(inputs []Input, f Format, purpose string, read func() (*Series, error)) (*Series, error) {
	var paths []string
	for _, in := range inputs {
		if in.HasFile() {
			paths = append(paths, in.Path)
			purpose += fmt.Sprintf(" %q %#v", in.Columns, in.Inline)
		}
	}
	if c == nil || len(paths) == len(inputs) {
		return through(c, paths, f, purpose, read)
	}
	if _, err := c.regularFiles(paths); err != nil {
		return nil, err
	}
	return read()
}

func (c *Cache) ReadMatrix(path string, want []string, isCorrelation bool, f Format) (*Matrix, error) {
	read := func() (*Matrix, error) { return ReadMatrix(path, want, isCorrelation, f) }
	return through(c, []string{path}, f, fmt.Sprintf("matrix %v %#v", isCorrelation, want), read)
}

func (c *Cache) ReadAssets(path string, f Format) (*Assets, error) {
	return through(c, []string{path}, f, "assets", func() (*Assets, error) { return ReadAssets(path, f) })
}

func (c *Cache) ReadBook(path string, f Format) (*Book, error) {
	return through(c, []string{path}, f, "book", func() (*Book, error) { return ReadBook(path, f) })
}

// through returns what read makes of some files. purpose spells whatever else that depends on, beside the format.
func through[T cacheable](c *Cache, paths []string, f Format, purpose string, read func() (T, error)) (T, error) {
	var none T
	if c == nil || f.Files != nil {
		return read()
	}
	files, err := c.regularFiles(paths)
	if err != nil {
		return none, err
	}
	if files == nil {
		return read()
	}
	f.Cache = nil
	entry := c.entry(fmt.Sprintf("%s %q %#v", purpose, paths, f))
	entry.mu.Lock()
	defer entry.mu.Unlock()

	before, err := versionsOf(files, entry.versions)
	if err != nil {
		c.drop(entry)
		return read() // which says what is wrong with the file
	}
	if entry.table != nil && slices.EqualFunc(before, entry.versions, fileVersion.sameContent) {
		entry.versions = before
		return entry.table.(T), nil
	}
	entry.table = nil
	table, err := read()
	if err != nil {
		c.drop(entry)
		return none, err
	}
	after, err := versionsOf(files, before)
	if err != nil || !slices.EqualFunc(before, after, fileVersion.sameContent) {
		c.drop(entry) // a file changed while it was read
		return table, nil
	}
	entry.table = table
	entry.versions = after
	c.resize(entry, len(entry.key)+table.footprint())
	return table, nil
}

// regularFiles returns the files of some paths. It returns nil if one of them is missing, too large, or a
// pipe or a device, which may give other bytes each time.
func (c *Cache) regularFiles(paths []string) ([]string, error) {
	var files []string
	for _, path := range paths {
		file, _ := SplitSheet(path)
		info, err := os.Stat(file)
		if err != nil {
			continue
		}
		if c.reserved(info) {
			return nil, newError(Unreadable, file, 0, "this carries the requests or the replies, so it cannot be read as a table")
		}
		if info.Mode().IsRegular() && info.Size() <= maxBytes {
			files = append(files, file)
		}
	}
	if len(files) < len(paths) {
		return nil, nil
	}
	return files, nil
}

// entry finds or adds the entry of a key, and marks it as used last.
func (c *Cache) entry(key string) *cacheEntry {
	c.mu.Lock()
	defer c.mu.Unlock()
	entry := &cacheEntry{key: key}
	i := slices.IndexFunc(c.entries, func(e *cacheEntry) bool { return e.key == key })
	if i >= 0 {
		entry = c.entries[i]
		c.entries = slices.Delete(c.entries, i, i+1)
	}
	c.entries = append(c.entries, entry)
	return entry
}

func (c *Cache) drop(entry *cacheEntry) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.entries = slices.DeleteFunc(c.entries, func(e *cacheEntry) bool { return e == entry })
}

// resize notes an entry's bytes, and drops the entries used longest ago until the cache is within its limits.
func (c *Cache) resize(entry *cacheEntry, bytes int) {
	c.mu.Lock()
	defer c.mu.Unlock()
	entry.bytes = bytes
	total := 0
	for _, e := range c.entries {
		total += e.bytes
	}
	for len(c.entries) > c.maxTables || total > c.maxBytes {
		total -= c.entries[0].bytes
		c.entries = slices.Delete(c.entries, 0, 1)
	}
}

// What the parts of a table take in memory, roughly.
const (
	numberBytes = 8
	rowBytes    = 80  // a slice, a date and its place in the calendar
	cellBytes   = 160 // an entry of a map, with its text
)

func (s *Series) footprint() int {
	return (len(s.Values) + len(s.Partial)) * (rowBytes + numberBytes*len(s.Names))
}

func (m *Matrix) footprint() int { return len(m.Values) * (rowBytes + numberBytes*len(m.Names)) }

func (a *Assets) footprint() int { return len(a.Rows) * (1 + len(a.Columns)) * cellBytes }

func (b *Book) footprint() int {
	const columns = 20 // of a broker's file, whose cells a book holds on to
	return len(b.JSON) + (len(b.Positions)+len(b.Cash))*columns*cellBytes
}
