//go:build unix

package document

import (
	"os"
	"syscall"
)

// keepOwner matters under sudo. A user who may not give a file away has made it their own already.
func keepOwner(f *os.File, old os.FileInfo) error {
	owner := old.Sys().(*syscall.Stat_t)
	if err := f.Chown(int(owner.Uid), int(owner.Gid)); os.Geteuid() == 0 {
		return err
	}
	return nil
}
