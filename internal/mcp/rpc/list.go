package rpc

import (
	"context"
	"crypto/sha256"
	"fmt"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/base/safetext"
)

// An Asker sends a request of our own to a server, and returns the reply.
type Asker func(ctx context.Context, method string, params Object) (*Message, error)

// Result returns the result of a request. A reply of error is an [*Error].
func (ask Asker) Result(ctx context.Context, method string, params Object) (Object, error) {
	reply, err := ask(ctx, method, params)
	if err != nil {
		return nil, fmt.Errorf("the server did not answer %s: %w", method, err)
	}
	if reply.Result == nil {
		fault := &Error{Code: InternalError, Message: safetext.Short(ObjectOf(reply.Error).Text("message"))}
		_, _ = fmt.Sscan(string(ObjectOf(reply.Error).Get("code")), &fault.Code)
		return nil, fmt.Errorf("the server refused %s: %w", method, fault)
	}
	return ObjectOf(reply.Result), nil
}

const maxPages = 1000

// List returns the objects under key on every page of a listing.
func (ask Asker) List(ctx context.Context, method, key string) (items []Object, err error) {
	var params Object
	for range maxPages {
		page, err := ask.Result(ctx, method, params)
		if err != nil {
			return nil, err
		}
		items = append(items, page.Objects(key)...)
		if page.Text("nextCursor") == "" {
			return items, nil
		}
		params = Object{{"cursor", page.Get("nextCursor")}}
	}
	return nil, fmt.Errorf("%s has more than %d pages", method, maxPages)
}

// Objects returns the items of a member that is a list of objects.
func (o Object) Objects(key string) (objects []Object) {
	for _, item := range o.Items(key) {
		objects = append(objects, ObjectOf(item))
	}
	return objects
}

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
	if canonical, err := checker.ParseJSON(text); err == nil {
		text = []byte(canonical)
	}
	return sha256.Sum256(text)
}
