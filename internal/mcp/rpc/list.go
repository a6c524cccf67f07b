package rpc

import (
	"bytes"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"strings"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/base/safetext"
)

// An Asker sends a request of our own to a server, and returns the reply.
type Asker func(ctx context.Context, method string, params Object) (*Message, error)

// Result returns the result of a request. The server's refusal is an [*Error].
func (ask Asker) Result(ctx context.Context, method string, params Object) (Object, error) {
	reply, err := ask(ctx, method, params)
	if err != nil {
		return nil, fmt.Errorf("the server did not answer %s: %w", method, err)
	}
	if reply.Result == nil {
		fault := &Error{Code: InternalError, Message: safetext.Escape(safetext.Clip(ObjectOf(reply.Error).Text("message"), 1000))}
		_, _ = fmt.Sscan(string(ObjectOf(reply.Error).Get("code")), &fault.Code)
		if fault.Code == Undelivered {
			return nil, errors.New(strings.TrimPrefix(fault.Message, ours))
		}
		return nil, fmt.Errorf("the server refused %s: %w", method, fault)
	}
	return ObjectOf(reply.Result), nil
}

// The limits of a listing that is read, and not only relayed.
const (
	maxPages        = 1000
	maxListed       = 1 << 16
	maxListingBytes = 16 << 20
)

// List returns the items under key on every page of a listing, each once. A
// cursor that has been followed before ends it.
func (ask Asker) List(ctx context.Context, method, key string) (items [][]byte, err error) {
	var params Object
	followed, listed, size := map[string]bool{"": true}, map[checker.Digest]bool{}, 0
	for range maxPages {
		page, err := ask.Result(ctx, method, params)
		if err != nil {
			return nil, err
		}
		cursor := page.Text("nextCursor")
		size += len(page.Get(key)) + len(cursor)
		more, err := Listed(page, key)
		if err != nil || size > maxListingBytes || len(items)+len(more) > maxListed {
			return nil, errLongListing
		}
		for _, item := range more {
			if hash := checker.Digest(sha256.Sum256(item)); !listed[hash] {
				listed[hash], items = true, append(items, bytes.Clone(item)) // the rest of the page may be large
			}
		}
		if followed[cursor] {
			return items, nil
		}
		followed[cursor], params = true, Object{{"cursor", page.Get("nextCursor")}}
	}
	return nil, fmt.Errorf("%s has more than %d pages", method, maxPages)
}

var errLongListing = fmt.Errorf("the server's listing is over the limit of %d items in %d MiB", maxListed, maxListingBytes>>20)

// Listed returns the items under key on one page of a listing.
func Listed(page Object, key string) ([][]byte, error) {
	list := page.Get(key)
	if len(list) > maxListingBytes {
		return nil, errLongListing
	}
	items, ok := Items(list)
	if !ok && IsBatch(list) || len(items) > maxListed {
		return nil, errLongListing
	}
	return items, nil
}

// maxCanonicalTool bounds a tool that is parsed for its pin. A larger one is
// hashed as it came.
const maxCanonicalTool = 2 << 20

// Pin hashes the canonical JSON of an object that has those of a listed tool's
// description, inputSchema and outputSchema that it gives. Manifests store
// this, so it can never change.
func Pin(tool Object) checker.Digest {
	var pinned Object
	for _, member := range tool {
		if member.Key == "description" || member.Key == "inputSchema" || member.Key == "outputSchema" {
			pinned = append(pinned, member)
		}
	}
	text := pinned.JSON()
	if len(text) > maxCanonicalTool {
		return sha256.Sum256(text)
	}
	if canonical, err := checker.ParseJSON(text); err == nil {
		text = []byte(canonical)
	}
	return sha256.Sum256(text)
}
