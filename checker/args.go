package checker

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/racmon/racmon/internal/base/jsontree"
	"github.com/racmon/racmon/internal/base/safetext"
)

// Besides the arguments themselves, a call's Args say these of them.
const (
	formArg    = "$form"    // null, if they fit the tool's form
	aliasesArg = "$aliases" // for each path that has any, its other names
	filesArg   = "$files"   // the paths that are plain files
	maxAliases = 64
)

// A Disk says what a controller knows of the files that a tool will open. Each
// of its functions may be nil.
type Disk struct {
	// Resolve turns a path argument into the absolute name of the file that the
	// tool will really open. An error blocks the call.
	Resolve func(path string) (string, error)
	// Aliases returns the other absolute names, at most 64, by which a path
	// argument reaches that file. A rule that takes authority away heeds them all.
	Aliases func(path string) []string
	// IsFile reports whether a resolved name is that of a plain file.
	IsFile func(name string) bool
}

// TypedArgs reduces a call's arguments, a JSON object, to those that the
// policy reads and a digest of them all. Nothing else has to leave the
// controller. An absent argument is null; one that no rule could accept is
// replaced by {"unusable": why}, so content cannot slip into the ledger.
//
// resolve, which may be nil, is a [Disk]'s Resolve.
func (p *Policy) TypedArgs(toolName string, args []byte, resolve func(path string) (string, error)) (Fields, Digest, error) {
	return p.TypedArgsOn(Disk{Resolve: resolve}, toolName, args)
}

// TypedArgsOn is [Policy.TypedArgs] for a controller that knows more of the files.
func (p *Policy) TypedArgsOn(disk Disk, toolName string, args []byte) (Fields, Digest, error) {
	var all jsontree.Node
	if len(args) > 0 {
		var err error
		if all, err = jsontree.ParseJSON(args); err != nil {
			return nil, Digest{}, fmt.Errorf("the arguments: %w", err)
		}
	}
	if all.Kind == jsontree.Null {
		all.Kind = jsontree.Object
	}
	digest := Digest(all.Digest())
	t := p.tools[toolName]
	if t == nil {
		return nil, digest, nil
	}
	r := reduction{Disk: disk, tool: t, all: all, room: maxTypedBytes}
	for i := range t.selectors {
		s := &t.selectors[i]
		value, err := t.find(s, all)
		if err == nil && s.isPath && s.find == nil {
			value, err = r.locate(s, value)
		}
		r.add(s.name, value, err)
	}
	return r.finish(), digest, nil
}

// A reduction is the working state of one call of [Policy.TypedArgsOn].
type reduction struct {
	Disk
	tool    *tool
	all     jsontree.Node
	fields  Fields
	room    int
	aliases map[string][]string
	files   []string
}

func (r *reduction) add(name string, value jsontree.Node, err error) {
	var text string
	if err == nil {
		if text = value.Canonical(); len(text) > r.room {
			err = fmt.Errorf("the typed arguments take more than %d bytes", maxTypedBytes)
		}
	}
	if err != nil {
		text = `{"unusable":` + string(Text(safetext.Short(err.Error()))) + `}`
	} else {
		r.room -= len(text)
	}
	r.fields = append(r.fields, Field{name, JSON(text)})
}

func (r *reduction) finish() Fields {
	if r.tool.form != nil {
		r.add(formArg, jsontree.Node{}, r.tool.form.check(r.all))
	}
	if r.aliases != nil {
		aliases := jsontree.Node{Kind: jsontree.Object}
		for name, others := range r.aliases {
			list := textList(slices.Compact(slices.Sorted(slices.Values(others))))
			list.Key = name
			aliases.Items = append(aliases.Items, list)
		}
		r.add(aliasesArg, aliases, nil)
	}
	if r.files != nil {
		r.add(filesArg, textList(slices.Compact(slices.Sorted(slices.Values(r.files)))), nil)
	}
	slices.SortFunc(r.fields, func(a, b Field) int { return strings.Compare(a.Name, b.Name) })
	return r.fields
}

// locate replaces each path of a value with the name of its file.
func (r *reduction) locate(s *selector, value jsontree.Node) (_ jsontree.Node, err error) {
	if value.Kind == jsontree.String && (value.Text != "" || s.required) {
		value.Text, err = r.name(s, value.Text)
	}
	value.Items = slices.Clone(value.Items)
	for i := 0; i < len(value.Items) && err == nil; i++ {
		value.Items[i], err = r.locate(s, value.Items[i])
	}
	return value, err
}

func (r *reduction) name(s *selector, path string) (name string, err error) {
	if err := vetText(path); err != nil { // once it is absolute, that no longer shows
		return "", fmt.Errorf("%s: %w", safetext.Quote(path), err)
	}
	if s.base != "" && !isAbsolute(path) {
		base, err := r.tool.find(&selector{key: s.base, route: []hop{{keys: []string{s.base}}}}, r.all)
		if err != nil || base.Kind != jsontree.String || base.Text == "" || strings.HasPrefix(path, "~") {
			return "", fmt.Errorf("it is not known where the path starts; give the argument %s, or an absolute path", safetext.Quote(s.base))
		}
		path = base.Text + "/" + path
	}
	if name = path; r.Resolve != nil {
		if name, err = r.Resolve(path); err != nil {
			return "", err
		}
	}
	if r.tool.asksForFiles && r.IsFile != nil && r.IsFile(name) {
		r.files = append(r.files, name)
	}
	if r.Aliases == nil {
		return name, nil
	}
	others := slices.DeleteFunc(slices.Clone(r.Aliases(path)), func(alias string) bool { return alias == name })
	if len(others) > maxAliases {
		return "", fmt.Errorf("its file has more than %d names", maxAliases)
	}
	if len(others) > 0 {
		if r.aliases == nil {
			r.aliases = map[string][]string{}
		}
		r.aliases[name] = append(r.aliases[name], others...)
	}
	return name, nil
}

// isAbsolute takes what is so on any system.
func isAbsolute(path string) bool {
	return strings.HasPrefix(path, "/") || strings.HasPrefix(path, `\`) || len(path) > 2 && (path[1:3] == `:\` || path[1:3] == ":/")
}

// vetText refuses a string that some tools read as another value.
func vetText(text string) error {
	if strings.TrimSpace(text) == "null" {
		return errors.New("some tools read it as no value")
	}
	if jsontree.HoldsContainer(text) {
		return errors.New("some tools unpack it as a list or an object; pass that itself, not its text")
	}
	return nil
}

// typedArg reads back what TypedArgs wrote.
func (c *Call) typedArg(name string) (jsontree.Node, error) {
	text := c.Args.Get(name)
	if text == "" {
		return jsontree.Node{}, errors.New("the controller did not report it")
	}
	value, err := text.parse()
	if why, unusable := value.Get("unusable"); unusable {
		err = errors.New(safetext.Short(why.Text))
	}
	return value, err
}
