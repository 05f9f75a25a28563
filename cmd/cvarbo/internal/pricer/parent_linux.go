package pricer

import "syscall"

// dieWithParent covers the child itself where there is no shell to run a watchdog.
func dieWithParent(attr *syscall.SysProcAttr) { attr.Pdeathsig = syscall.SIGKILL }
