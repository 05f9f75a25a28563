//go:build unix

package pricer

import (
	"io"
	"os/exec"
	"strings"
	"syscall"
)

const shell = "/bin/sh"

// commandLine uses the shell only for a command that needs one, so plain commands run where there is none.
func commandLine(command string) []string {
	words := strings.Fields(command)
	setsVariable := len(words) > 0 && strings.Contains(words[0], "=")
	if setsVariable || strings.ContainsAny(command, "|&;<>()$`\\\"'*?[#~\n") {
		return []string{shell, "-c", command}
	}
	return words
}

// family is a child's process group: it and all that it starts.
type family struct {
	group    int
	watchdog *exec.Cmd // nil on a machine with no shell
	lifeline io.Closer
}

// startFamily starts cmd in a group of its own, with a watchdog in the same
// group. The watchdog reads a pipe that only we hold, and kills the group when
// it closes, so that nothing outlives us even after SIGKILL.
func startFamily(cmd *exec.Cmd) (family, error) {
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	dieWithParent(cmd.SysProcAttr)
	if err := cmd.Start(); err != nil {
		return family{}, err
	}
	f := family{group: cmd.Process.Pid}
	watchdog := exec.Command(shell, "-c", "trap '' TERM HUP; read line; kill -s KILL 0")
	watchdog.SysProcAttr = &syscall.SysProcAttr{Setpgid: true, Pgid: f.group}
	lifeline, err := watchdog.StdinPipe()
	if err == nil {
		err = watchdog.Start()
	}
	if err != nil {
		return f, nil // a machine may have no shell, and the child works without a watchdog
	}
	f.watchdog = watchdog
	f.lifeline = lifeline
	f.signal(syscall.SIGCONT) // a child that prompted before the watchdog joined does so again; see isPrompting
	return f, nil
}

// isPrompting reports whether one of the family has tried to use the terminal. The system then stops
// the whole group, so the watchdog shows it, however deep in a pipeline the launcher is.
func (f family) isPrompting() bool {
	if f.watchdog == nil {
		return false
	}
	var status syscall.WaitStatus
	pid, err := syscall.Wait4(f.watchdog.Process.Pid, &status, syscall.WNOHANG|syscall.WUNTRACED, nil)
	if err != nil || pid == 0 || !status.Stopped() {
		return false
	}
	return status.StopSignal() == syscall.SIGTTIN || status.StopSignal() == syscall.SIGTTOU
}

// signal sends to the whole group. That fails only if the group has gone already.
func (f family) signal(s syscall.Signal) { _ = syscall.Kill(-f.group, s) }

func (f family) terminate() {
	f.signal(syscall.SIGTERM)
	f.signal(syscall.SIGCONT) // a stopped process acts on nothing until it continues
}

func (f family) kill() { f.signal(syscall.SIGKILL) }

// release reaps the watchdog of a family that has been killed.
func (f family) release() {
	if f.watchdog != nil {
		f.lifeline.Close()
		_ = f.watchdog.Wait() // it reports the kill
	}
}
