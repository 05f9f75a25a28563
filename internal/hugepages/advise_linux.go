package hugepages

import "golang.org/x/sys/unix"

func advise(pages []byte) {
	unix.Madvise(pages, unix.MADV_HUGEPAGE) // a refusal does no harm
}
