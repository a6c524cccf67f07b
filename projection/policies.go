package projection

import (
	"sync"

	"github.com/racmon/racmon/checker"
)

const maxCachedBytes = 2 << 20 // of JSON; compiled, a policy takes several times that

// Policies lets sessions that have the same policy share one compiled copy.
// Its size is bounded. The zero value is ready for concurrent use.
type Policies struct {
	mu       sync.Mutex
	compiled map[[2]checker.JSON]*checker.Policy
	bytes    int
}

func (c *Policies) parse(manifest, grant checker.JSON) (*checker.Policy, error) {
	if c == nil {
		return checker.ParsePolicy([]byte(manifest), []byte(grant))
	}
	key := [2]checker.JSON{manifest, grant}
	c.mu.Lock()
	policy := c.compiled[key]
	c.mu.Unlock()
	if policy != nil {
		return policy, nil
	}
	policy, err := checker.ParsePolicy([]byte(manifest), []byte(grant))
	if err != nil {
		return nil, err
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.compiled == nil || c.bytes > maxCachedBytes {
		c.compiled, c.bytes = map[[2]checker.JSON]*checker.Policy{}, 0
	}
	c.compiled[key] = policy
	c.bytes += len(manifest) + len(grant)
	return policy, nil
}
