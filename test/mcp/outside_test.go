//go:build mcp && outside && unix

package mcp

import (
	"os"
	"path/filepath"
	"testing"
)

// The steps are the filesystem replay of Zhang, Lee, Zhuang and Peng, with
// their labels, from their rac-core artifact (MIT).
func TestThePapersPlans(t *testing.T) {
	comparePlans(t, filepath.Join(os.Getenv("RAC_OUTSIDE_DATA"), "filesystem-plans", "steps.csv"), score{29, 29, 9, 0}, score{29, 20, 0, 5})
}
