//go:build !windows

package atomicfile

// isTransient is false: only on Windows does a process that has a file open keep others from renaming it.
func isTransient(error) bool { return false }
