// Package atomicfile writes files so that a crash or a full disk leaves the old content or the new, never a part.
package atomicfile

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
)

// Write replaces the file at path with what write produces, and syncs it to
// disk. A device or a pipe, such as /dev/stdout, is written in place.
func Write(path string, write func(io.Writer) error) error {
	file, target, err := open(path)
	if err != nil {
		return err
	}
	buffered := bufio.NewWriter(file)
	if err = write(buffered); err == nil {
		err = buffered.Flush()
	}
	if target == "" {
		return errors.Join(err, file.Close())
	}
	if err == nil {
		err = file.Sync()
	}
	if err = errors.Join(err, file.Close()); err == nil {
		err = os.Rename(file.Name(), target)
	}
	if err != nil {
		os.Remove(file.Name())
		return err
	}
	// Not every system can sync a directory, and the file is whole either way.
	if dir, err := os.Open(filepath.Dir(target)); err == nil {
		dir.Sync()
		dir.Close()
	}
	return nil
}

// Check reports whether Write could start now, with room for at least a block. It changes nothing.
func Check(path string) error {
	if info, err := os.Stat(path); err == nil && isStream(info) && !info.IsDir() {
		return nil // opening and closing a pipe would end its reader
	}
	file, _, err := open(path)
	if err != nil {
		return err
	}
	defer os.Remove(file.Name())
	_, err = file.Write(make([]byte, 4096))
	return errors.Join(err, file.Close())
}

// open returns a temporary file and the path that it is to replace, or the destination itself and "".
func open(path string) (file *os.File, target string, err error) {
	info, err := os.Stat(path)
	exists := err == nil
	if exists {
		// A rename would replace even a read-only file, so ask first.
		if file, err = os.OpenFile(path, os.O_WRONLY|os.O_APPEND, 0); err != nil || isStream(info) {
			return file, "", err
		}
		file.Close()
		if path, err = filepath.EvalSymlinks(path); err != nil {
			return nil, "", err
		}
	}
	// The name is fixed, so that a killed writer's leftover is replaced rather than piling up.
	temporary := filepath.Join(filepath.Dir(path), fmt.Sprintf(".%s.tmp", filepath.Base(path)))
	os.Remove(temporary)
	if file, err = os.OpenFile(temporary, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666); err == nil && exists {
		file.Chmod(info.Mode().Perm())
	}
	return file, path, err
}

// isStream reports whether a file must not be replaced: a device, a pipe, or where our own output was redirected.
func isStream(info fs.FileInfo) bool {
	for _, own := range []*os.File{os.Stdout, os.Stderr} {
		if stream, err := own.Stat(); err == nil && os.SameFile(info, stream) {
			return true
		}
	}
	return !info.Mode().IsRegular()
}

// Cause strips from an error the name of the temporary file, which would only puzzle a user.
func Cause(err error) error {
	if e, ok := errors.AsType[*fs.PathError](err); ok {
		return e.Err
	}
	if e, ok := errors.AsType[*os.LinkError](err); ok {
		return e.Err
	}
	return err
}
