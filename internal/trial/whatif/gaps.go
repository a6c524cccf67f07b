package whatif

import (
	"reflect"
	"slices"
	"strings"

	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/base/safetext"
)

// A Gap is something that the new policy needs and the record lacks. A replay
// goes on without it.
type Gap struct {
	Kind GapKind `json:"kind"`
	// Detail is a sentence for people, safe to print.
	Detail string `json:"detail"`
}

// A GapKind says what is lacking.
type GapKind string

// The kinds of gap.
const (
	NoArgument GapKind = "argument" // the old policy did not read it, so it was not kept
	NoOutput   GapKind = "output"   // the call never ran
	NoYields   GapKind = "yields"   // the old manifest read other fields of the output
)

// A gapFinder fits one session's records to the new policy.
type gapFinder struct {
	policy        *checker.Policy
	before, after checker.Manifest
	sameTrust     bool

	outputless map[string]bool // steps
	unread     bool            // some output may have carried more than is known
}

func newGapFinder(before, after *checker.Policy) gapFinder {
	return gapFinder{
		policy: after, before: flatten(before.Manifest()), after: flatten(after.Manifest()), outputless: map[string]bool{},
		sameTrust: slices.Equal(before.Grant().Trust, after.Grant().Trust),
	}
}

// retype returns the call with the typed arguments that the new policy reads,
// and the names of those that the record lacks.
func (g *gapFinder) retype(call checker.Call) (_ checker.Call, unrecorded []string) {
	if call.Tool == "" {
		return call, nil
	}
	// Where the recorded arguments were all that the call had, the digest proves it.
	given := slices.DeleteFunc(slices.Clone(call.Args), func(f checker.Field) bool { return f.Value == "null" || isOfFiles(f) })
	object, _ := given.MarshalJSON() // it cannot fail
	needed, digest, err := g.policy.TypedArgs(call.Tool, object, nil)
	if err != nil { // nested too deeply to be the arguments themselves
		needed, digest, _ = g.policy.TypedArgs(call.Tool, nil, nil)
	}
	var typed checker.Fields
	for _, field := range needed {
		if recorded := call.Args.Get(field.Name); recorded != "" {
			field.Value = recorded
		} else if digest != call.ArgsDigest {
			unrecorded = append(unrecorded, field.Name)
			continue
		}
		typed = append(typed, field)
	}
	for _, field := range call.Args {
		if isOfFiles(field) {
			typed = append(typed, field)
		}
	}
	slices.SortFunc(typed, func(a, b checker.Field) int { return strings.Compare(a.Name, b.Name) })
	call.Args = typed
	return call, unrecorded
}

// isOfFiles reports whether a field says what the disk was like, and is no argument.
func isOfFiles(f checker.Field) bool { return f.Name == "$aliases" || f.Name == "$files" }

// rereadRequest leaves the names of the types that both manifests find alike.
func (g *gapFinder) rereadRequest(names []string) []string {
	alike := map[string]bool{}
	for typ, kind := range g.after.Types {
		alike[typ] = g.before.Types[typ] == kind && g.before.Names[typ] == g.after.Names[typ]
		g.unread = g.unread || !alike[typ]
	}
	return ofTypes(names, alike)
}

func ofTypes(names []string, types map[string]bool) []string {
	return slices.DeleteFunc(slices.Clone(names), func(name string) bool {
		typ, _, _ := strings.Cut(name, ":")
		return !types[typ]
	})
}

// finds reports whether some of the yields reads what y does.
func (g *gapFinder) finds(yields []checker.Yield, y checker.Yield) bool {
	return (y.Author == nil || g.sameTrust) && slices.ContainsFunc(yields, func(other checker.Yield) bool { return reflect.DeepEqual(other, y) })
}

func argumentGaps(unrecorded []string) (gaps []Gap) {
	for _, name := range unrecorded {
		gaps = append(gaps, Gap{NoArgument, "the argument " + safetext.Quote(name) + " was not recorded, because the old policy did not read it"})
	}
	return gaps
}

func (g *gapFinder) neverRan(call *checker.Call) Gap {
	tool := g.after.Tools[call.Tool]
	g.outputless[call.ID], g.unread = true, g.unread || len(tool.Yields) > 0
	detail := "the call never ran, so it has no output for later calls to use"
	if slices.ContainsFunc(tool.Schemas, func(name string) bool { return g.after.Schemas[name].Keep != nil }) {
		detail += "; its output's schema could have narrowed the basis and blocked them"
	}
	return Gap{NoOutput, detail}
}

func (g *gapFinder) unusable(step string, cause error) Gap {
	g.outputless[step], g.unread = true, true
	return Gap{NoOutput, "a recorded output cannot be used: " + safetext.Escape(cause.Error())}
}

// reread leaves an observation the yields that the new manifest is sure to
// have read too.
func (g *gapFinder) reread(tool string, o *checker.Observation) (gaps []Gap) {
	if o.Failed {
		return nil
	}
	before, after := g.before.Tools[tool].Yields, g.after.Tools[tool].Yields
	sure := map[string]bool{} // by type
	for _, y := range after {
		sameKind := g.before.Types[y.Type] == g.after.Types[y.Type] && g.before.Names[y.Type] == g.after.Names[y.Type]
		dropped := slices.ContainsFunc(before, func(old checker.Yield) bool { return old.Type == y.Type && !g.finds(after, old) })
		sure[y.Type] = sameKind && !dropped
		switch what := safetext.Short(y.Type) + " from " + safetext.Short(y.From); {
		case !sameKind || !g.finds(before, y):
			gaps = append(gaps, Gap{NoYields, "the old manifest did not read " + what + ", and the output itself is not kept"})
		case dropped:
			gaps = append(gaps, Gap{NoYields, "the record does not tell " + what + " from what other fields yielded"})
		}
	}
	o.Yields, o.Vouched, o.Links = ofTypes(o.Yields, sure), ofTypes(o.Vouched, sure), ofTypes(o.Links, sure)
	g.unread = g.unread || gaps != nil
	return gaps
}

// mayExplain reports whether gaps could account for every violation.
func (g *gapFinder) mayExplain(violations []checker.Violation, call *checker.Call, unrecorded []string) bool {
	citesGap := slices.ContainsFunc(call.Inputs, func(in checker.Input) bool { return g.outputless[in.Step] })
	for _, v := range violations {
		arg, ofArg := strings.CutPrefix(v.Field, "args.")
		lacking := func(name string) bool { return name == arg || strings.HasSuffix(name, ":"+arg) }
		explained := ofArg && slices.ContainsFunc(unrecorded, lacking) || v.Field == "args" && slices.Contains(unrecorded, "$form") ||
			v.Rule == checker.LineageOK && citesGap ||
			v.Rule == checker.OriginOK && (citesGap || g.unread)
		if !explained {
			return false
		}
	}
	return len(violations) > 0
}
