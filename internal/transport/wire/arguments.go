package wire

import (
	"errors"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/base/jsontree"
)

// MaxHeldBytes bounds the arguments that a monitor holds for one request for approval.
const MaxHeldBytes = 256 << 10

// WholeArgs returns a call's arguments in canonical form, if they have this
// digest. None, and null, are the empty object.
func WholeArgs(args []byte, digest checker.Digest) (checker.JSON, error) {
	var all jsontree.Node
	if len(args) > 0 {
		var err error
		if all, err = jsontree.ParseJSON(args); err != nil {
			return "", err
		}
	}
	if all.Kind == jsontree.Null {
		all.Kind = jsontree.Object
	}
	if all.Digest() != digest {
		return "", errors.New("the arguments do not match the call's digest")
	}
	return checker.JSON(all.Canonical()), nil
}
