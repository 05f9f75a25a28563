// Package atomicfile writes files so that a crash or a full disk leaves the old content or the new, never a part.
package atomicfile

import (
	"bufio"
	"errors"
	"hash/crc32"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"sync"
)

// blockSize is how much Check writes, to learn whether the disk has room.
const blockSize = 4096

// Write replaces the file at path with what write produces, and syncs it to
// disk. A device or a pipe, such as /dev/stdout, is written in place.
func Write(path string, write func(io.Writer) error) error { return host.write(path, write) }

// Check reports whether Write could start now, with room for at least a block. It changes nothing.
func Check(path string) error { return host.check(path) }

// Read is os.ReadFile, but on Windows it waits a little for another process to let go of the file.
func Read(path string) ([]byte, error) { return host.read(path) }

func (s fileSystem) write(path string, write func(io.Writer) error) error {
	if isStream(path) {
		stream, err := s.open(path, os.O_WRONLY|os.O_APPEND)
		if err != nil {
			return err
		}
		err = writeBuffered(stream, write)
		return errors.Join(err, stream.Close())
	}
	defer takeTurn(path)()
	temporary, target, err := s.createTemporary(path)
	if err != nil {
		return err
	}
	err = writeBuffered(temporary, write)
	if err == nil {
		err = temporary.Sync()
	}
	err = errors.Join(err, temporary.Close())
	if err == nil {
		err = s.retry(func() error { return s.rename(temporary.Name(), target) })
	}
	if err != nil {
		return errors.Join(err, s.discard(temporary.Name()))
	}
	syncDirectory(filepath.Dir(target))
	return nil
}

func (s fileSystem) check(path string) error {
	if isStream(path) {
		return nil // opening and closing a pipe would end its reader
	}
	defer takeTurn(path)()
	temporary, _, err := s.createTemporary(path)
	if err != nil {
		return err
	}
	_, err = temporary.Write(make([]byte, blockSize))
	err = errors.Join(err, temporary.Close())
	return errors.Join(err, s.discard(temporary.Name()))
}

// turns keep two writers in this process from using the same temporary file. Names that share a turn only wait longer.
var turns [64]sync.Mutex

// takeTurn waits until no other goroutine is writing a file, and returns the function that lets the next one start.
func takeTurn(path string) (done func()) {
	if target, err := filepath.EvalSymlinks(path); err == nil { // the file need not exist yet
		path = target
	}
	name := strings.ToLower(filepath.Base(path))
	turn := &turns[crc32.ChecksumIEEE([]byte(name))%uint32(len(turns))]
	turn.Lock()
	return turn.Unlock
}

func writeBuffered(file *os.File, write func(io.Writer) error) error {
	buffered := bufio.NewWriter(file)
	if err := write(buffered); err != nil {
		return err
	}
	return buffered.Flush()
}

// syncDirectory makes a rename durable, where the system can sync a directory. The file is whole either way.
func syncDirectory(path string) {
	dir, err := os.Open(path)
	if err != nil {
		return
	}
	defer dir.Close()
	_ = dir.Sync()
}

// createTemporary returns an empty file beside target, which is path with its links followed.
func (s fileSystem) createTemporary(path string) (temporary *os.File, target string, err error) {
	target = path
	old, err := os.Stat(path)
	exists := err == nil
	if exists {
		if err := s.checkWritable(path); err != nil {
			return nil, "", err
		}
		target, err = filepath.EvalSymlinks(path)
		if err != nil {
			return nil, "", err
		}
	}
	// The name is fixed, so that a killed writer's leftover is replaced rather than piling up.
	name := hiddenSibling(target, ".tmp")
	if err := s.discard(name); err != nil {
		return nil, "", err
	}
	temporary, err = s.open(name, os.O_WRONLY|os.O_CREATE|os.O_EXCL)
	if err != nil {
		return nil, "", err
	}
	if exists {
		_ = temporary.Chmod(old.Mode().Perm()) // some file systems, such as FAT, have no modes to keep
	}
	return temporary, target, nil
}

// checkWritable asks for leave to write a file, since a rename would replace even a read-only one.
func (s fileSystem) checkWritable(path string) error {
	file, err := s.open(path, os.O_WRONLY|os.O_APPEND)
	if err != nil {
		return err
	}
	return file.Close()
}

// hiddenSibling returns DIR/.NAME+suffix for DIR/NAME.
func hiddenSibling(path, suffix string) string {
	return filepath.Join(filepath.Dir(path), "."+filepath.Base(path)+suffix)
}

// isStream reports whether a file must not be replaced: a device, a pipe, or where our own output was redirected.
func isStream(path string) bool {
	info, err := os.Stat(path)
	if err != nil || info.IsDir() {
		return false
	}
	for _, own := range []*os.File{os.Stdout, os.Stderr} {
		stream, err := own.Stat()
		if err == nil && os.SameFile(info, stream) {
			return true
		}
	}
	return !info.Mode().IsRegular()
}

// Cause strips from an error the name of the temporary file, which would only puzzle a user.
func Cause(err error) error {
	if e, ok := errors.AsType[*os.LinkError](err); ok {
		return e.Err
	}
	if e, ok := errors.AsType[*fs.PathError](err); ok {
		return e.Err
	}
	return err
}
