package draft

import (
	"regexp"
	"slices"
	"strings"

	"github.com/racmon/racmon/checker"
)

// A guess is what an argument may name.
type guess struct {
	typ  string
	kind checker.Kind
	// names matches the end of an argument's name, in lower-case words.
	names *regexp.Regexp
	// formats are JSON Schema's, and hints matches the prose about a [role].
	formats []string
	hints   *regexp.Regexp
}

var (
	file = &guess{
		"file", checker.KindPath,
		regexp.MustCompile(`(path|file|dir|folder|(path|file|dir|folder|directory) ?name)s?$|director(y|ies)$|\b(cwd|root)$`),
		[]string{"path", "file-path", "directory-path"},
		regexp.MustCompile(`\b(paths?|files?|filename|director(y|ies)|folders?|move|copy|rename)\b`),
	}
	web = &guess{
		"web", checker.KindURL,
		regexp.MustCompile(`urls?$|\b(uri|href|link|endpoint|website|webhook)s?$`),
		[]string{"uri", "url", "iri"},
		regexp.MustCompile(`\b(urls?|uris?|https?)\b`),
	}
	mail = &guess{
		"mail", checker.KindEmail,
		regexp.MustCompile(`(mail|mail ?address(es)?|recipient|attendee|invitee|\bb?cc)s?$|\b(reply|mail|send|forward) ?to$|\b(to|b?cc|recipients?) (address(es)?|addrs?|list)$`),
		[]string{"email", "idn-email"},
		regexp.MustCompile(`\b(e?-?mails?|recipients?)\b`),
	}
	// other is for a role that is none of those, such as a phone number.
	other = &guess{
		typ: "target", kind: checker.KindID,
		hints: regexp.MustCompile(`\b(languages?|currency|phone|sms|channel|iban|account|branch|city|airport|timezone|unit|node|entity)\b`),
	}
	guesses = []*guess{web, mail, file, other}
)

// A role is a name that says what a value is for, and not what it is.
type role struct {
	names *regexp.Regexp
	// usual is the guess where there is no hint. It may be nil.
	usual *guess
}

var roles = []role{
	{regexp.MustCompile(`\b(source|src|destination|dest|dst)s?$`), file},
	{regexp.MustCompile(`^(to|recipients?)$`), mail},
	{regexp.MustCompile(`\b(from|target|output|input|location|attachment)s?$|^address(es)?$`), nil},
}

var (
	// lookalikes end as a guess's names do.
	lookalikes = regexp.MustCompile(`(profile|\bx ?path|json ?path|\bcurl)s?$`)
	timeFormat = regexp.MustCompile(`^(date|time|date-time|duration)$`)
	wordBreak  = regexp.MustCompile(`(\p{Ll}|\d)(\p{Lu})`)
	notWord    = regexp.MustCompile(`[^\p{L}]+`)
)

// words turns "ccEmail_2" into "cc email".
func words(name string) string {
	return strings.TrimSpace(notWord.ReplaceAllString(strings.ToLower(wordBreak.ReplaceAllString(name, "$1 $2")), " "))
}

// A clue is what a server says of a text that it takes.
type clue struct {
	name, format, description string
	// parent is the name of the object that holds it, and owner that of the tool.
	parent, owner string
	// beside has the names of the tool's other arguments, in words.
	beside   string
	isChoice bool
}

// guess returns nil for what seems to name nothing.
func (c clue) guess() *guess {
	name := words(c.name)
	for _, g := range guesses {
		if slices.Contains(g.formats, c.format) {
			return g
		}
	}
	if lookalikes.MatchString(name) || timeFormat.MatchString(c.format) {
		return nil
	}
	if name == "address" || name == "value" { // as in to: [{address: …}]
		if g := (clue{name: c.parent, owner: c.owner}).guess(); g != nil {
			return g
		}
	}
	if i := slices.IndexFunc(roles, func(r role) bool { return r.names.MatchString(name) }); i >= 0 {
		return c.guessRole(roles[i])
	}
	for _, g := range guesses {
		if g.names != nil && g.names.MatchString(name) {
			return g
		}
	}
	return nil
}

func (c clue) guessRole(r role) *guess {
	g := r.usual
	if c.isChoice {
		g = other
	} else if hinted := hinted(r.usual, c.description, c.owner); hinted != nil {
		g = hinted
	}
	if g == other && r.usual == nil {
		return nil
	}
	return g
}

// hinted returns the guess that the first telling text points to. Where one
// points to several, the usual one wins over those that are as definite.
func hinted(usual *guess, texts ...string) *guess {
	for _, text := range texts {
		text = words(text[:min(len(text), 1000)])
		found := slices.DeleteFunc(slices.Clone(guesses), func(g *guess) bool { return !g.hints.MatchString(text) })
		switch {
		case usual == mail && slices.Contains(found, other) && !strings.Contains(text, "mail"): // "the recipient's phone"
			return other
		case slices.Contains(found, usual):
			return usual
		case len(found) > 0:
			return found[0]
		}
	}
	return nil
}

var (
	surelyWeb  = regexp.MustCompile(`\b(urls?|webhooks?)$`)
	otherURL   = regexp.MustCompile(`\b(database|db|connection|repo|repository|git|clone|remote|relative|data|file)\b`)
	surelyMail = regexp.MustCompile(`mail|\bb?cc\b`)
	ofALetter  = regexp.MustCompile(`\b(b?cc|subject)\b`)
	surelyFile = regexp.MustCompile(`(path|dir|(file|dir|directory) ?name)s?$|director(y|ies)$|\bcwd$`)
	// elsewhere matches what is said of a path on no disk of ours, and the arguments beside one.
	elsewhere = regexp.MustCompile(`\b(owner|repo|repository|branch|bucket|container|host|remote|vault|drive|api|endpoint|method|url|project id)\b`)
)

// isSure reports whether ordinary values are of the guessed type. A value that is
// not would block its call, and no approval could help.
func (c clue) isSure(g *guess) bool {
	name, said := words(c.name), words(c.description[:min(len(c.description), 1000)])
	switch {
	case c.isChoice:
		return false
	case g == web:
		return (slices.Contains(g.formats, c.format) || surelyWeb.MatchString(name) || g.hints.MatchString(said) && !strings.Contains(said, " or ")) &&
			!otherURL.MatchString(name)
	case g == mail:
		return slices.Contains(g.formats, c.format) || surelyMail.MatchString(name+" "+words(c.parent+" "+c.owner)+" "+said) || ofALetter.MatchString(c.beside)
	case g == file && strings.Contains(said, "absolute"), g == file && slices.Contains(g.formats, c.format):
		return true
	}
	return g == file && !elsewhere.MatchString(said+" "+c.beside) && (surelyFile.MatchString(name) || g.hints.MatchString(said+" "+words(c.owner)))
}
