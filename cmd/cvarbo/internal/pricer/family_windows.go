package pricer

import (
	"errors"
	"os/exec"
	"unsafe"

	"golang.org/x/sys/windows"
)

// commandLine splits a command by Windows's own rules. One that cannot be split counts as empty.
func commandLine(command string) []string {
	words, err := windows.DecomposeCommandLine(command)
	if err != nil {
		return nil
	}
	return words
}

// family is a job object holding a child and all that it starts. Windows ends them when our handle closes, however we end.
type family struct{ job windows.Handle }

func startFamily(cmd *exec.Cmd) (family, error) {
	job, err := windows.CreateJobObject(nil, nil)
	if err != nil {
		return family{}, err
	}
	var limits windows.JOBOBJECT_EXTENDED_LIMIT_INFORMATION
	limits.BasicLimitInformation.LimitFlags = windows.JOB_OBJECT_LIMIT_KILL_ON_JOB_CLOSE
	_, err = windows.SetInformationJobObject(job, windows.JobObjectExtendedLimitInformation, uintptr(unsafe.Pointer(&limits)), uint32(unsafe.Sizeof(limits)))
	if err == nil {
		err = cmd.Start()
	}
	if err != nil {
		return family{}, errors.Join(err, windows.CloseHandle(job))
	}
	// This fails only for a child that has already ended, which its first query will show.
	cmd.Process.WithHandle(func(process uintptr) { windows.AssignProcessToJobObject(job, windows.Handle(process)) })
	return family{job}, nil
}

// isPrompting is false: on Windows a child shares the console, so its prompt can be answered.
func (f family) isPrompting() bool { return false }

func (f family) terminate() { f.kill() }
func (f family) kill()      { windows.TerminateJobObject(f.job, 1) }
func (f family) release()   { windows.CloseHandle(f.job) }
