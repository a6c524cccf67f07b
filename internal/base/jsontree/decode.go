package jsontree

import (
	"encoding/json"
	"reflect"
	"strconv"
	"strings"
	"time"

	"github.com/racmon/racmon/internal/base/safetext"
)

// Decode fills a struct from n by its json tags. It refuses unknown keys and
// values of the wrong type with an [Error]. A field of type [Node] takes the
// value as it is. Messages call n by name.
func Decode[T any](n Node, name string, into *T) error {
	return decode(n, reflect.ValueOf(into).Elem(), name)
}

func decode(n Node, v reflect.Value, name string) error {
	wrong := func(want string) error { return n.Errorf("%s must be %s, not %s", name, want, n.Kind) }
	switch target := v.Addr().Interface().(type) {
	case *Node:
		*target = n
		return nil
	case *time.Time:
		t := parseTime(n.Text)
		if t.IsZero() {
			return n.Errorf("%s must be a time with its zone, such as 2026-01-31T18:00:00Z, not %s", name, safetext.Quote(n.Text))
		}
		*target = t
		return nil
	case json.Unmarshaler:
		if err := target.UnmarshalJSON([]byte(n.Canonical())); err != nil {
			return n.Errorf("%s: %v", name, err)
		}
		return nil
	}
	switch v.Kind() {
	case reflect.Pointer:
		v.Set(reflect.New(v.Type().Elem()))
		return decode(n, v.Elem(), name)
	case reflect.String:
		if n.Kind != String && n.Kind != Number && n.Kind != Bool {
			return wrong("text")
		}
		v.SetString(n.Text)
	case reflect.Bool:
		if n.Kind != Bool {
			return wrong("true or false")
		}
		v.SetBool(n.Text == "true")
	case reflect.Int:
		i, err := strconv.Atoi(n.Canonical())
		if err != nil {
			return n.Errorf("%s must be a whole number, not %s", name, safetext.Short(n.Canonical()))
		}
		v.SetInt(int64(i))
	case reflect.Slice:
		if n.Kind != List {
			return wrong("a list, such as [a, b]")
		}
		v.Set(reflect.MakeSlice(v.Type(), len(n.Items), len(n.Items)))
		for i, item := range n.Items {
			if err := decode(item, v.Index(i), "an item of "+name); err != nil {
				return err
			}
		}
	default:
		if n.Kind != Object {
			return wrong("an object of keys and values")
		}
		if v.Kind() == reflect.Map {
			return decodeMap(n, v)
		}
		return decodeStruct(n, v, name)
	}
	return nil
}

func decodeMap(n Node, v reflect.Value) error {
	v.Set(reflect.MakeMap(v.Type()))
	for _, member := range n.Items {
		value := reflect.New(v.Type().Elem()).Elem()
		if member.Kind != Null || value.Kind() == reflect.Int { // a missing count is not zero
			if err := decode(member, value, safetext.Quote(member.Key)); err != nil {
				return err
			}
		}
		v.SetMapIndex(reflect.ValueOf(member.Key), value)
	}
	return nil
}

func decodeStruct(n Node, v reflect.Value, name string) error {
	var keys []string
	fields := map[string]reflect.Value{}
	for field, value := range v.Fields() {
		if key, _, _ := strings.Cut(field.Tag.Get("json"), ","); key != "" && key != "-" {
			keys, fields[key] = append(keys, key), value
		}
	}
	for _, member := range n.Items {
		field, known := fields[member.Key]
		switch {
		case !known:
			return member.Errorf("unknown key %s in %s; the keys are %s", safetext.Quote(member.Key), name, strings.Join(keys, ", "))
		case member.Kind != Null || field.Type() == reflect.TypeFor[Node]():
			if err := decode(member, field, member.Key); err != nil {
				return err
			}
		case member.Text == "":
			// Often a slip in indentation, and for some keys absent means unlimited.
			return member.Errorf("%s has no value; give it one or remove it", member.Key)
		}
	}
	return nil
}

// parseTime takes RFC 3339, also with a space for the T or no colon in the
// zone. It returns the zero time for anything else, since a time with no zone
// could be a day out.
func parseTime(text string) time.Time {
	for _, layout := range []string{time.RFC3339, "2006-01-02T15:04:05Z0700"} {
		if t, err := time.Parse(layout, strings.Replace(text, " ", "T", 1)); err == nil {
			return t
		}
	}
	return time.Time{}
}
