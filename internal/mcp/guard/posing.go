package guard

import (
	"errors"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"github.com/racmon/racmon/internal/mcp/rpc"
)

// This file keeps a server's question from passing for ours. Its answer could
// approve nothing, but a user who trusts the guard would tell it more.

const (
	attribution = "This question is from the MCP server, and not from its guard. Your answer goes to the server, and approves nothing.\n\n"
	imitation   = "Its text imitated the guard's question, and has been withheld. Decline it."
)

var errPosing = errors.New("the server's request for input poses as the guard's, or can be read in two ways")

// attribute returns the params of a server's elicitation as the client gets
// them. One that speaks of racmon is said to be the server's.
func (p *peer) attribute(params rpc.Object) (_ rpc.Object, changed bool) {
	var all strings.Builder
	collectText(&all, params.JSON(), 0)
	seen := skeleton(all.String())
	if !strings.Contains(seen, skeleton("racmon")) {
		return params, false
	}
	message := params.Text("message")
	if strings.Contains(seen, skeleton(heading)) {
		p.guard.Notef("withheld the text of a question of the server's, which imitates ours")
		message = imitation
	}
	return params.Without("message").With("message", rpc.Quote(attribution+message)), true
}

// attributeInputs does that for the input that a result or a task asks for. It
// returns nil if it has changed nothing.
func (p *peer) attributeInputs(result rpc.Object) (rpc.Object, error) {
	if result.IsAmbiguous("inputRequests", "requestState") || isOurs(result.Get("requestState")) {
		return nil, errPosing
	}
	inputs, attributed := result.Object("inputRequests"), false
	for i, input := range inputs {
		request := rpc.ObjectOf(input.Value)
		if strings.HasPrefix(input.Key, idPrefix) || request.IsAmbiguous("method", "params") {
			return nil, errPosing
		}
		if request.Text("method") != "elicitation/create" {
			continue
		}
		if params, changed := p.attribute(request.Object("params")); changed {
			inputs[i].Value, attributed = request.With("params", params.JSON()).JSON(), true
		}
	}
	if !attributed {
		return nil, nil
	}
	return result.With("inputRequests", inputs.JSON()), nil
}

// collectText gathers the strings that a form can show. None of those lies deep.
func collectText(to *strings.Builder, value []byte, depth int) {
	to.WriteString(rpc.Text(value))
	if depth == 8 {
		return
	}
	items, _ := rpc.Items(value)
	for _, member := range rpc.ObjectOf(value) {
		items = append(items, member.Value)
	}
	for _, item := range items {
		collectText(to, item, depth+1)
	}
}

// lookalikes maps to the letters of the heading those that a reader takes for them.
var lookalikes = func() map[rune]rune {
	letters := map[rune]rune{}
	for _, alike := range []string{"aаαɑᴀꭺ@4", "cсϲςᴄꮯ", "kкκᴋꮶ", "mмμᴍꮇ", "nпηνոɴ", "oоοσօᴏ0", "rгʀꭱꮢ", "sѕꜱꮪ$5"} {
		for _, r := range alike {
			letters[r] = rune(alike[0])
		}
	}
	return letters
}()

// skeleton reduces a text to the letters that it seems to have.
func skeleton(text string) string {
	letters := strings.Map(func(r rune) rune {
		r = unicode.ToLower(r)
		if letter, ok := lookalikes[r]; ok {
			return letter
		}
		if !unicode.IsLetter(r) || unicode.Is(unicode.Other_Default_Ignorable_Code_Point, r) {
			return -1
		}
		return r
	}, norm.NFKD.String(text))
	return strings.ReplaceAll(letters, "rn", "m")
}
