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
		err = startInJob(cmd, job)
	}
	if err != nil {
		return family{}, errors.Join(err, windows.CloseHandle(job))
	}
	return family{job}, nil
}

// resumeProcess resumes every thread of a process. os/exec keeps no handle to the first thread, which ResumeThread would need.
var resumeProcess = windows.NewLazySystemDLL("ntdll.dll").NewProc("NtResumeProcess")

// startInJob holds the child still until it is in the job, since what it started before then would stay outside.
func startInJob(cmd *exec.Cmd, job windows.Handle) error {
	cmd.SysProcAttr = &windows.SysProcAttr{CreationFlags: windows.CREATE_SUSPENDED}
	if err := cmd.Start(); err != nil {
		return err
	}
	var joinErr error
	handleErr := cmd.Process.WithHandle(func(process uintptr) { joinErr = joinAndResume(job, process) })
	if err := errors.Join(handleErr, joinErr); err != nil {
		killErr := cmd.Process.Kill()
		return errors.Join(err, killErr, cmd.Wait())
	}
	return nil
}

func joinAndResume(job windows.Handle, process uintptr) error {
	if err := windows.AssignProcessToJobObject(job, windows.Handle(process)); err != nil {
		return err
	}
	if status, _, _ := resumeProcess.Call(process); status != 0 {
		return windows.NTStatus(status)
	}
	return nil
}

// isPrompting is false: on Windows a child shares the console, so its prompt can be answered.
func (f family) isPrompting() bool { return false }

func (f family) terminate() { f.kill() }
func (f family) kill()      { windows.TerminateJobObject(f.job, 1) }
func (f family) release()   { windows.CloseHandle(f.job) }
