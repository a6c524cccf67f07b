package checker

import (
	"errors"
	"fmt"
	"slices"

	"github.com/racmon/racmon/internal/base/jsontree"
	"github.com/racmon/racmon/internal/base/safetext"
)

func (c *check) limitOK() {
	for action, limit := range c.policy.callLimits {
		if used := c.lineage.tallies[action]; limit >= 0 && used.count >= limit && c.does(actionID(action)) {
			evidence := fmt.Sprintf("the grant allows %s with the action %s", safetext.Count(limit, "step"), c.actionName(actionID(action)))
			if used.excused > 0 {
				evidence += fmt.Sprintf(", besides %d that failed", used.excused)
			}
			if used.last != "" {
				evidence += ", and step " + used.last + " was the last"
			}
			c.note(failure{rule: LimitOK, detail: c.policy.actionNames[action]})
			c.report(Violation{Rule: LimitOK, Field: "tool", Evidence: evidence, RemovedBy: used.last})
		}
	}
	if c.tool == nil {
		return
	}
	for i := range c.tool.limits {
		limit := &c.tool.limits[i]
		if err := limit.check(c.Event); err != nil {
			c.failBecause(nil, LimitOK, "args."+limit.Arg, string(c.call.Args.Get(limit.Arg)), "the argument %s is outside the grant's limit: %v", safetext.Quote(limit.Arg), err)
		}
	}
}

func (limit *argLimit) check(e *Event) error {
	value, err := e.call.typedArg(limit.Arg)
	switch {
	case err != nil:
		return err
	case limit.Optional && e.rules.leftOut(&value, false, true):
		return nil
	case value.Kind == jsontree.Null:
		return errors.New("it is missing")
	case value.Kind == jsontree.List && (limit.Arg[0] != '$' || len(value.Items) == 0):
		return errors.New("it is a list")
	}
	for _, v := range value.Values() { // a JSONPath may reach several
		if limit.Optional && e.rules.leftOut(&v, true, true) {
			continue
		}
		if err := limit.checkValue(v); err != nil {
			return err
		}
	}
	return nil
}

func (limit *argLimit) checkValue(v jsontree.Node) error {
	text := v.Canonical()
	number, isNumber := jsontree.ParseDecimal(text)
	switch {
	case v.Kind == jsontree.Null:
		return errors.New("it is missing in some of the places where it belongs")
	case limit.OneOf != nil && !slices.Contains(limit.OneOf, JSON(text)):
		return fmt.Errorf("%s is not %s", safetext.Short(text), oneOf(limit.OneOf))
	case !isNumber && (limit.min != nil || limit.max != nil):
		return fmt.Errorf("%s is not a number", safetext.Short(text))
	case limit.min != nil && number.Compare(*limit.min) < 0:
		return fmt.Errorf("%s is below %s", safetext.Short(text), limit.min)
	case limit.max != nil && number.Compare(*limit.max) > 0:
		return fmt.Errorf("%s is above %s", safetext.Short(text), limit.max)
	}
	return nil
}
