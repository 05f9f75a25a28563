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
	if strings.ContainsAny(command, "|&;<>()$`\\\"'*?[#~\n") || len(words) > 0 && strings.Contains(words[0], "=") {
		return []string{shell, "-c", command}
	}
	return words
}

// family is a child's process group: it and all that it starts.
type family struct {
	group    int
	watchdog *exec.Cmd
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
	if lifeline, err := watchdog.StdinPipe(); err == nil && watchdog.Start() == nil { // a machine may have no shell
		f.watchdog, f.lifeline = watchdog, lifeline
	}
	return f, nil
}

// Signals to a group that has already gone fail harmlessly.
func (f family) terminate() { syscall.Kill(-f.group, syscall.SIGTERM) }
func (f family) kill()      { syscall.Kill(-f.group, syscall.SIGKILL) }

func (f family) release() {
	if f.watchdog != nil {
		f.lifeline.Close()
		f.watchdog.Wait()
	}
}
