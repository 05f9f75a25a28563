package table

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
	"time"
)

func openCache() *Cache { return NewCache(func(fs.FileInfo) bool { return false }) }

func rewrite(t *testing.T, path, content string) string {
	t.Helper()
	if err := os.WriteFile(path, []byte(content), 0o644); err != nil {
		t.Fatal(err)
	}
	return path
}

func cachedAssets(t *testing.T, c *Cache, path string, f Format) *Assets {
	t.Helper()
	assets, err := c.ReadAssets(path, f)
	if err != nil {
		t.Fatal(err)
	}
	return assets
}

func TestATableIsReadAgainOnlyIfItsBytesChange(t *testing.T) {
	c := openCache()
	path := rewrite(t, filepath.Join(t.TempDir(), "a.csv"), "name,price\nA,1\n")
	first := cachedAssets(t, c, path, Format{})
	rewrite(t, path, "name,price\nA,1\n")
	if cachedAssets(t, c, path, Format{}) != first {
		t.Error("the same bytes were read again")
	}
	long := time.Now().Add(-time.Hour)
	for price := 2; price < 10; price++ {
		rewrite(t, path, fmt.Sprintf("name,price\nA,%d\n", price))
		if err := os.Chtimes(path, long, long); err != nil {
			t.Fatal(err)
		}
		if price%3 == 0 {
			time.Sleep(2 * fineTick) // so that the next rewrite is of a version whose status is trusted
		}
		if got := cachedAssets(t, c, path, Format{}).Rows[0].Cells["price"].Number; got != float64(price) {
			t.Errorf("got %v, want %v", got, price)
		}
	}
	if err := os.Remove(path); err != nil {
		t.Fatal(err)
	}
	if _, err := c.ReadAssets(path, Format{}); err == nil {
		t.Error("a table outlived its file")
	}
}

func TestAStatusIsTrustedOnlyOnceTheClockHasTicked(t *testing.T) {
	fine, whole := time.Unix(100, 7), time.Unix(100, 0)
	for _, c := range []struct {
		changed time.Time
		age     time.Duration
		want    bool
	}{
		{fine, 10 * time.Millisecond, false}, {fine, time.Second, true}, {fine, -time.Hour, false},
		{whole, 2 * time.Second, false}, {whole, 5 * time.Second, true}, {time.Time{}, time.Hour, false},
	} {
		if hasTicked(c.changed, c.changed.Add(c.age)) != c.want {
			t.Errorf("%+v", c)
		}
	}
}

func TestTheBytesAreHashedUnlessTheStatusIsTrusted(t *testing.T) {
	for name, trusted := range map[string]bool{"a.csv": runtime.GOOS != "windows", "a.npy": false} {
		path := rewrite(t, filepath.Join(t.TempDir(), name), "bytes")
		time.Sleep(2 * fineTick)
		known, err := versionOf(path, fileVersion{})
		if err != nil {
			t.Fatal(err)
		}
		if !known.changed.IsZero() && known.changed.Nanosecond() == 0 {
			t.Skip("this file system keeps whole seconds")
		}
		known.hash++ // as if the bytes had changed and the status had not
		if present, err := versionOf(path, known); err != nil || present.sameContent(known) != trusted {
			t.Errorf("%s: got %+v, %v", name, present, err)
		}
	}
}

func TestEachWayOfReadingAFileHasItsOwnTable(t *testing.T) {
	c := openCache()
	path := rewrite(t, filepath.Join(t.TempDir(), "a.csv"), "name;price\nA;1,250\n")
	for range 2 {
		for decimal, want := range map[string]float64{",": 1.25, ".": 1250} {
			if got := cachedAssets(t, c, path, Format{Decimal: decimal}).Rows[0].Cells["price"].Number; got != want {
				t.Errorf("got %v, want %v", got, want)
			}
		}
	}
	rewrite(t, path, "name,A,B\nA,4,1\nB,1,9\n")
	for _, want := range [][]string{{"A", "B"}, {"B"}, {"B", "A"}} {
		if m, err := c.ReadMatrix(path, want, false, Format{}); err != nil || fmt.Sprint(m.Names) != fmt.Sprint(want) {
			t.Errorf("%v: got %v, %v", want, m, err)
		}
	}
	if _, err := c.ReadMatrix(path, []string{"A", "B"}, true, Format{}); err == nil {
		t.Error("a covariance passed for a correlation")
	}
}

// weighed is a table of so many bytes.
type weighed int

func (w weighed) footprint() int { return int(w) }

func TestTheTableUsedLongestAgoMakesRoom(t *testing.T) {
	path := rewrite(t, filepath.Join(t.TempDir(), "a"), "")
	for size, fit := range map[weighed]int{1: 64, 200 << 20: 2} {
		c := openCache()
		isKept := func(i int) bool {
			kept := true
			through(c, []string{path}, Format{}, fmt.Sprint(i), func() (weighed, error) {
				kept = false
				return size, nil
			})
			return kept
		}
		for i := range fit {
			isKept(i)
		}
		if !isKept(0) || isKept(fit) || !isKept(0) || isKept(1) {
			t.Errorf("%d tables of %d bytes were not what was kept", fit, size)
		}
	}
}

func TestCallersWhoOverlapReadOnce(t *testing.T) {
	c := openCache()
	path := rewrite(t, filepath.Join(t.TempDir(), "a"), "")
	var reads atomic.Int32
	var callers sync.WaitGroup
	for range 8 {
		callers.Go(func() {
			through(c, []string{path}, Format{}, "", func() (weighed, error) { return weighed(reads.Add(1)), nil })
		})
	}
	callers.Wait()
	if reads.Load() != 1 {
		t.Errorf("%d reads", reads.Load())
	}
}

func TestAFileThatChangesWhileItIsReadIsNotKept(t *testing.T) {
	c := openCache()
	path := rewrite(t, filepath.Join(t.TempDir(), "a"), "old")
	through(c, []string{path}, Format{}, "", func() (weighed, error) {
		rewrite(t, path, "new")
		return 1, nil
	})
	if len(c.entries) != 0 {
		t.Error("it was kept")
	}
}
