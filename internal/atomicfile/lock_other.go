//go:build (!unix && !windows) || aix || solaris

package atomicfile

func lock(string) (release func(), err error) { return nil, ErrNoLocks }
