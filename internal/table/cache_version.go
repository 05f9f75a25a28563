// Whether a file has changed. Its size and times are not enough: a file can be written twice within one tick
// of the clock that stamps it, and a program can set the time of modification back. So a version holds a hash
// of the bytes, and the bytes are hashed again unless the file's status proves that they are the same.

package table

import (
	"hash/maphash"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"time"
)

// A later write is sure to get another time of change once the clock has moved on by this much.
const (
	fineTick   = 50 * time.Millisecond // Linux stamps files by a clock that ticks every 10 ms at worst
	coarseTick = 3 * time.Second       // where times are in whole seconds; FAT counts in twos
)

var contentSeed = maphash.MakeSeed()

// fileVersion is a file as it was at one moment.
type fileVersion struct {
	info    fs.FileInfo
	changed time.Time // when the system last noted a change, which no program can set; zero if it does not say
	hash    uint64
	settled bool // any write since the hash was taken shows in the status
}

func (v fileVersion) sameContent(other fileVersion) bool {
	return v.hash == other.hash && v.info.Size() == other.info.Size()
}

func (v fileVersion) sameStatus(other fileVersion) bool {
	sameTimes := v.changed.Equal(other.changed) && v.info.ModTime().Equal(other.info.ModTime())
	return sameTimes && v.info.Size() == other.info.Size() && os.SameFile(v.info, other.info)
}

// versionsOf returns the present version of each file. known has an earlier one of each, or is empty.
func versionsOf(files []string, known []fileVersion) ([]fileVersion, error) {
	versions := make([]fileVersion, len(files))
	copy(versions, known)
	for i, file := range files {
		version, err := versionOf(file, versions[i])
		if err != nil {
			return nil, err
		}
		versions[i] = version
	}
	return versions, nil
}

func versionOf(path string, known fileVersion) (fileVersion, error) {
	now := time.Now()
	file, err := os.Open(path) // opening makes a network's file system ask its server for the status
	if err != nil {
		return fileVersion{}, err
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil {
		return fileVersion{}, err
	}
	version := fileVersion{info: info, changed: changeTime(file)}
	if known.settled && known.sameStatus(version) {
		return known, nil
	}
	var hash maphash.Hash
	hash.SetSeed(contentSeed)
	if _, err := io.Copy(&hash, io.LimitReader(file, maxBytes)); err != nil {
		return fileVersion{}, err
	}
	version.hash = hash.Sum64()
	version.settled = hasTicked(version.changed, now) && !mayBeMapped(path)
	return version, nil
}

// hasTicked reports whether a write at now would be stamped with a later time than changed.
func hasTicked(changed, now time.Time) bool {
	switch {
	case changed.IsZero():
		return false
	case changed.Nanosecond() == 0:
		return now.Sub(changed) > coarseTick
	}
	return now.Sub(changed) > fineTick
}

// mayBeMapped reports whether a file is of the kind that programs change through mapped memory, which need not touch its status.
func mayBeMapped(path string) bool { return strings.EqualFold(filepath.Ext(path), ".npy") }
