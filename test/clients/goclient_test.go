package clients

import (
	"context"
	"encoding/json"
	"errors"
	"path/filepath"
	"sync"
	"testing"
	"time"

	"github.com/racmon/racmon/bus"
	"github.com/racmon/racmon/bus/policyfile"
	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/policy/realpath"
	"github.com/racmon/racmon/internal/transport/accounts"
	"github.com/racmon/racmon/internal/transport/connect"
	"github.com/racmon/racmon/internal/transport/datadir"
)

type goDriver struct {
	client   *bus.Client
	sessions sync.Map // a handle remembers the head
}

func goClient(t testing.TB) client {
	d := new(goDriver)
	t.Cleanup(d.disconnect)
	return func(c command) (r result) {
		err := d.do(t.Context(), c, &r)
		if block, ok := errors.AsType[*bus.BlockedError](err); ok {
			r.Error, r.Approval = "blocked", block.Approval
			for _, rule := range block.Rules() {
				r.Rules = append(r.Rules, string(rule))
			}
		} else if errors.Is(err, bus.ErrUnavailable) {
			r.Error = "unavailable"
		} else if err != nil {
			r.Error = "refused"
		}
		if err != nil {
			r.Message = err.Error()
		}
		return r
	}
}

func (d *goDriver) disconnect() {
	if d.client != nil {
		d.client.Close()
	}
	d.sessions.Clear()
}

func (d *goDriver) connect(c command) (err error) {
	d.disconnect()
	config := bus.Config{URL: c.Servers, Options: connect.TLSFiles{CA: c.CA}.Options()}
	if c.Servers == "" {
		if config, err = bus.LocalConfig(c.Data); err != nil {
			return err
		}
	}
	for _, file := range c.Credentials {
		user, _ := datadir.ParseCredentialName(filepath.Base(file))
		who := &config.Controller
		if user.Role == accounts.Issuer {
			who = &config.Issuer
		}
		*who = bus.Identity{Name: user.Name, Credentials: file}
	}
	config.Timeout = time.Duration(c.Millis) * time.Millisecond
	d.client, err = bus.Connect(config)
	return err
}

func (d *goDriver) do(ctx context.Context, c command, r *result) error {
	switch c.Op {
	case "connect":
		return d.connect(c)
	case "open":
		policy, err := policyfile.Load(c.Manifest, c.Grant)
		if err != nil {
			return err
		}
		session, err := d.client.OpenWith(ctx, policy, bus.OpenOptions{Request: c.Request})
		if err == nil {
			r.Value = session.ID()
			d.sessions.Store(r.Value, session)
		}
		return err
	}
	held, _ := d.sessions.LoadOrStore(c.Session, d.client.Session(c.Session))
	session := held.(*bus.Session)
	call := bus.Call{ID: c.ID, Tool: c.Tool, Args: json.RawMessage(c.Args), Actor: c.Actor, ResolvePath: resolve}
	var keep checker.Profile
	if c.Keep != "" {
		if err := json.Unmarshal([]byte(c.Keep), &keep); err != nil {
			return err
		}
	}
	switch c.Op {
	case "delegate":
		_, err := session.Delegate(ctx, c.To, &keep, call)
		return err
	case "narrow":
		return session.Narrow(ctx, keep, call)
	case "wait":
		return session.AwaitAnswer(ctx, c.Approval)
	case "close":
		return session.Close(ctx)
	case "time":
		for range c.Count {
			start := time.Now()
			if _, err := session.Check(ctx, call); err != nil {
				return err
			}
			r.Micros = append(r.Micros, time.Since(start).Seconds()*1e6)
		}
		return nil
	}
	step, err := session.Check(ctx, call)
	if r.Ran = err == nil; r.Ran && c.Output != "" {
		output := checker.Output{Structured: json.RawMessage(c.Output)}
		if json.Unmarshal(output.Structured, &output.Text) == nil {
			output.Structured = nil
		}
		var anchor bus.Anchor
		anchor, err = step.Record(ctx, output)
		r.Value = anchor.Input.Hash.String()
	}
	return err
}

// resolve follows links, as the other clients do unasked.
func resolve(path string) (string, error) {
	resolved, _, err := realpath.Resolve(path)
	return resolved, err
}
