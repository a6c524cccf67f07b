package streams

import (
	"context"
	"fmt"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

const (
	cacheStream = "RAC_CACHE"
	cachePrefix = "rac.cache."
)

func cacheConfig(replicas int) jetstream.StreamConfig {
	return jetstream.StreamConfig{
		Name:              cacheStream,
		Description:       "racmon: what can be made again",
		Subjects:          []string{cachePrefix + ">"},
		Storage:           jetstream.FileStorage,
		Replicas:          replicas,
		MaxMsgsPerSubject: 1,
	}
}

// Cache keeps a value beside the ledger, under a key of tokens with dots between
// them. It may be dropped at any time, and is as trustworthy as the store. A nil
// value frees the key's room.
func (l *Ledger) Cache(ctx context.Context, key string, value []byte) error {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	if value != nil {
		_, err := l.publish(ctx, &nats.Msg{Subject: cachePrefix + key, Data: value})
		return err
	}
	if _, err := l.ask(ctx, "STREAM.PURGE."+cacheStream, query{Filter: cachePrefix + key}); err != nil {
		return fmt.Errorf("freeing room in %s: %w", cacheStream, err)
	}
	return nil
}

// Cached returns the value of a key, or nil.
func (l *Ledger) Cached(ctx context.Context, key string) ([]byte, error) {
	m, err := l.get(ctx, cacheStream, query{Last: cachePrefix + key})
	if m == nil {
		if missing(err) {
			err = nil
		}
		return nil, err
	}
	return m.data, nil
}
