package console

import (
	"context"
	"fmt"
	"net/http"

	"github.com/racmon/racmon/bus"
	"github.com/racmon/racmon/internal/base/safetext"
)

// Names are those that racctl protect has given in the monitor's data directory.
type Names interface {
	// Of returns the name that leads to a session now, or "".
	Of(session string) string
	// Reset ends that session, unless the name has left it, and returns the next.
	// If that is empty, nothing has changed.
	Reset(ctx context.Context, name, session string, issuer *bus.Client) (begun string, err error)
}

func (c *Console) nameOf(session string) string {
	if c.config.Names == nil {
		return ""
	}
	return c.config.Names.Of(session)
}

type resetResult struct {
	Session string `json:"session"`
	// Warning is what went wrong after the name had moved on.
	Warning string `json:"warning,omitzero"`
}

// reset goes by the session that the viewer saw, so a second click cannot end the next one too.
func (c *Console) reset(r *http.Request, reader *reader) (out resetResult, _ error) {
	client, err := c.issuer(reader)
	if err != nil {
		return out, err
	}
	id := r.PathValue("id")
	name := c.nameOf(id)
	if name == "" {
		return out, fmt.Errorf("%w: no name in this monitor's data directory leads to the session", bus.ErrRefused)
	}
	if out.Session, err = c.config.Names.Reset(r.Context(), name, id, client); out.Session == "" {
		return out, err
	} else if err != nil {
		out.Warning = safetext.Escape(err.Error())
	}
	return out, nil
}
