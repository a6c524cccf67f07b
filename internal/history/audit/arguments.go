package audit

import (
	"slices"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/base/jsontree"
)

// Arguments lists a call's whole arguments for an approver. The short ones come
// first, so that a long one cannot push them out of sight.
func Arguments(whole checker.JSON) (fields checker.Fields) {
	all, err := jsontree.ParseJSON([]byte(whole))
	if err != nil || all.Kind != jsontree.Object {
		return checker.Fields{{Name: "(all)", Value: whole}}
	}
	for _, arg := range all.Items {
		fields = append(fields, checker.Field{Name: arg.Key, Value: checker.JSON(arg.Canonical())})
	}
	size := func(f checker.Field) int { return (len(f.Name) + len(f.Value)) / 256 }
	slices.SortStableFunc(fields, func(a, b checker.Field) int { return size(a) - size(b) })
	return fields
}
