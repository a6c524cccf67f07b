package document

import "os"

// keepOwner has nothing to do: a new file inherits its directory's rights.
func keepOwner(*os.File, os.FileInfo) error { return nil }
