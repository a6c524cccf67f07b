package remote

import (
	"encoding/base64"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/net/http/httpguts"

	"github.com/racmon/racmon/internal/mcp/rpc"
)

// The headers of the transport.
const (
	SessionHeader  = "Mcp-Session-Id"
	RevisionHeader = "Mcp-Protocol-Version"
	MethodHeader   = "Mcp-Method"
	NameHeader     = "Mcp-Name"
	paramPrefix    = "Mcp-Param-"
)

// Encoded returns the form in which any text can be a header's value.
func Encoded(text string) string {
	return "=?base64?" + base64.StdEncoding.EncodeToString([]byte(text)) + "?="
}

func headerValue(text string) string {
	if strings.Trim(text, " ") != text || strings.HasPrefix(text, "=?base64?") || strings.ContainsFunc(text, func(r rune) bool { return r < ' ' || r > '~' }) {
		return Encoded(text)
	}
	return text
}

// A binding is an argument that a tool's schema wants repeated in a header.
type binding struct {
	keys   []string
	header string
}

const maxBindingDepth = 8

func bindingsOf(schema rpc.Object, keys []string) (bindings []binding) {
	for _, member := range schema.Object("properties") {
		property, keys := rpc.ObjectOf(member.Value), append(slices.Clip(keys), member.Key)
		if header := property.Text("x-mcp-header"); httpguts.ValidHeaderFieldName(header) {
			bindings = append(bindings, binding{keys, paramPrefix + header})
		}
		if len(keys) < maxBindingDepth {
			bindings = append(bindings, bindingsOf(property, keys)...)
		}
	}
	return bindings
}

// mirror repeats parts of a message in its headers, as the stateless revisions require.
func mirror(header http.Header, m *rpc.Message, bindings []binding) {
	header.Set(MethodHeader, headerValue(m.Method))
	switch {
	case m.Method == "tools/call", m.Method == "prompts/get":
		header.Set(NameHeader, headerValue(m.Params.Text("name")))
	case m.Method == "resources/read":
		header.Set(NameHeader, headerValue(m.Params.Text("uri")))
	case strings.HasPrefix(m.Method, "tasks/") && m.Params.Get("taskId") != nil:
		header.Set(NameHeader, headerValue(m.Params.Text("taskId")))
	}
	for _, b := range bindings {
		value := m.Params.Get("arguments")
		for _, key := range b.keys {
			value = rpc.ObjectOf(value).Get(key)
		}
		number, err := strconv.ParseFloat(string(value), 64)
		switch text := string(value); {
		case err == nil:
			header.Set(b.header, strconv.FormatFloat(number, 'f', -1, 64))
		case text == "true", text == "false":
			header.Set(b.header, text)
		case strings.HasPrefix(text, `"`):
			header.Set(b.header, headerValue(rpc.Text(value)))
		}
	}
}
