package checker

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/racmon/racmon/internal/base/jsontree"
	"github.com/racmon/racmon/internal/base/safetext"
	"github.com/racmon/racmon/internal/resource"
)

// This file makes an event's accesses of a tool's uses.

var errTooManyAccesses = fmt.Errorf("the call names more than %d resources or %d bytes of names", maxValues, maxAccessBytes)

func (e *Event) constructAccesses() {
	for i := range e.tool.uses {
		switch arg, err := e.addUse(&e.tool.uses[i]); {
		case errors.Is(err, errTooManyAccesses):
			e.accesses = nil
			e.fault("args", "%v", err)
			return
		case err != nil:
			e.argFault(arg, err)
		}
	}
	if len(e.accesses) == 0 && len(e.faults) == 0 {
		e.fault("args", "the call names no resource, so there is nothing to check it by")
	}
	for i := range e.accesses {
		e.classify(&e.accesses[i])
	}
}

func (e *Event) addUse(u *use) (faultyArg string, err error) {
	switch {
	case u.unless != nil && u.unless.holds(&e.call):
		return "", nil
	case u.parts != nil:
		return e.addParts(u, "", u.parts, "")
	case u.typed == "":
		return "", e.add(u, u.fixed, "", "")
	}
	value, err := e.call.typedArg(u.typed)
	if err != nil {
		return u.arg, err
	}
	values := value.Values()
	if len(values) == 0 && !u.inText {
		values = []jsontree.Node{{}}
	}
	for i := 0; i < len(values) && err == nil; i++ {
		err = e.addValue(u, &values[i], len(value.Items) > 0)
	}
	return u.arg, err
}

func (e *Event) addValue(u *use, v *jsontree.Node, oneOfSeveral bool) error {
	switch {
	case u.inText && v.Text == "*":
		return e.add(u, u.typ.All(), "", u.arg)
	case u.optional && e.rules.leftOut(v, oneOfSeveral, false):
		if u.fixed.Type() == nil {
			return nil
		}
		return e.add(u, u.fixed, "", u.arg)
	case v.Kind == jsontree.Null:
		return errors.New("it is missing or empty")
	}
	r, err := e.rules.name(u.typ, v)
	if err != nil {
		return err
	}
	return e.add(u, r, v.Text, u.arg)
}

func readName(t *resource.Type, v *jsontree.Node) (resource.Pattern, error) {
	r, err := t.Value(v)
	if err == nil && v.Kind == jsontree.String {
		if err = vetText(v.Text); err != nil {
			err = fmt.Errorf("%s is not a valid %s: %w", safetext.Quote(v.Text), t.Kind(), err)
		}
	}
	return r, err
}

// add adds an access to a resource, which the call has written so.
func (e *Event) add(u *use, r resource.Pattern, written, arg string) (err error) {
	if e.accessBytes += r.Size(); len(e.accesses) == maxValues || e.accessBytes > maxAccessBytes {
		return errTooManyAccesses
	}
	a := access{action: u.action, resource: r, arg: arg, labels: u.labels | e.tool.output, listing: u.listing, vouches: u.vouches}
	if u.recursive && !e.isFile(u, written) {
		a.resource = r.Subtree()
	}
	if a.hasResource() {
		var aliases []resource.Pattern
		if aliases, err = e.aliasesOf(u.typ, written); err != nil {
			return err
		}
		a.readings = a.resource.Readings(written, aliases)
	}
	e.accesses = append(e.accesses, a)
	return nil
}

// isFile reports whether the controller has found a use's UnlessFile to name a
// plain file. Where that is the use's own argument, each name stands alone.
func (e *Event) isFile(u *use, name string) bool {
	if u.unlessFile == "" {
		return false
	}
	if u.unlessFile != u.typed {
		value, _ := e.call.typedArg(u.unlessFile)
		name = value.Text
	}
	if e.files.Kind == jsontree.Null {
		e.files, _ = e.call.typedArg(filesArg)
	}
	return slices.ContainsFunc(e.files.Items, func(file jsontree.Node) bool { return file.Text == name })
}

func (e *Event) aliasesOf(t *resource.Type, name string) (aliases []resource.Pattern, err error) {
	if !isPath(t) || e.call.Args.Get(aliasesArg) == "" {
		return nil, nil
	}
	if e.aliases.Kind == jsontree.Null {
		if e.aliases, err = e.call.typedArg(aliasesArg); err != nil {
			e.aliases = jsontree.Node{}
			return nil, fmt.Errorf("the other names of its file: %w", err)
		}
	}
	others, _ := e.aliases.Get(name)
	if e.aliasCount += len(others.Items); e.aliasCount > 16*maxValues {
		return nil, errTooManyAccesses
	}
	for _, other := range others.Items {
		alias, err := t.Resource(other.Text)
		if err != nil {
			return nil, fmt.Errorf("another name of its file: %w", err)
		}
		aliases = append(aliases, alias)
	}
	return aliases, nil
}

// classify matches an access with the policy's labels and exceptions, once.
func (e *Event) classify(a *access) {
	if !a.hasResource() && len(e.policy.labellings) == 0 {
		return
	}
	shown := a
	if a.listing { // which shows that a file is there, and no more
		shown = a.top()
	}
	for i := range e.policy.labellings {
		if l := &e.policy.labellings[i]; a.labels&l.gives == 0 && l.matches(shown, &e.work) {
			a.labels |= l.gives
		}
	}
	for _, p := range e.policy.excepting {
		if !p.actions[a.action] {
			continue
		}
		if x := e.firstExcepting(p.except, a); x != nil {
			if a.excepted == nil {
				a.excepted = make([]*resource.Exception, len(e.policy.excepting))
			}
			a.excepted[p.exceptIndex] = x
		}
	}
	a.forbidden = e.firstExcepting(e.policy.never, shown)
	if a.forbidden != nil && a.resource.IsSubtree() && a.labels&effects == onlyRead {
		a.forbidden = cmp.Or(e.firstExcepting(e.policy.never, a.top()), e.firstExcepting(e.policy.hidden, shown))
	}
}

// top returns the access without what lies below its name.
func (a *access) top() *access {
	top := &access{action: a.action, resource: a.named(), readings: slices.Clone(a.readings)}
	for i := range top.readings {
		top.readings[i] = top.readings[i].Top()
	}
	return top
}

func (e *Event) firstExcepting(exceptions []resource.Exception, a *access) *resource.Exception {
	for i := 0; i < len(exceptions) && a.hasResource(); i++ {
		if e.rules.excepts(&exceptions[i], a, &e.work.budget) {
			return &exceptions[i]
		}
	}
	return nil
}
