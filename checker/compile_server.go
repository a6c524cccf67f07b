package checker

import (
	"slices"
	"strings"

	"github.com/racmon/racmon/internal/base/ident"
	"github.com/racmon/racmon/internal/base/mcpname"
	"github.com/racmon/racmon/internal/base/safetext"
)

// compileServers makes a tool of everything that the manifest describes.
func (p *Policy) compileServers(at place, m *Manifest) {
	p.compileServer(at, "", m.Server(""))
	for _, name := range sortedKeys(m.Tools) {
		server, _, qualified := strings.Cut(name, "/")
		if _, named := m.Servers[server]; named && qualified {
			at.key("tools", name).refuse("this would be a tool of the server %s; describe it there", safetext.Quote(server))
		}
	}
	for _, name := range sortedKeys(m.Servers) {
		if err := ident.Check("server name", name); err != nil {
			at.key("servers", name).refuse("%v", err)
		}
		p.compileServer(at.key("servers", name), name, m.Servers[name])
	}
}

func (p *Policy) compileServer(at place, server string, s Server) {
	add := func(at place, kind mcpname.Kind, key string, source Tool) *tool {
		name := mcpname.Of(server, kind, key)
		switch {
		case p.tools[name] != nil, strings.HasSuffix(name, mcpname.Mark):
			at.refuse("calls would name this %s, and that name is taken", safetext.Quote(name))
		case len(name) > maxWordBytes:
			at.refuse("a name has at most %d bytes", maxWordBytes)
		case kind != mcpname.Tool && source.Pin != "":
			at.key("pin").refuse("only a tool can be pinned")
		case source.Pin != "" && new(Digest).UnmarshalText([]byte(source.Pin)) != nil:
			at.key("pin").refuse(`a pin is "sha256:" and 64 hex digits`)
		}
		p.tools[name] = p.compileTool(at, name, source)
		return p.tools[name]
	}
	for _, name := range sortedKeys(s.Tools) {
		add(at.key("tools", name), mcpname.Tool, name, s.Tools[name])
	}
	for _, uri := range sortedKeys(s.Resources) {
		at := at.key("resources", uri)
		checkTemplate(at, uri, add(at, mcpname.Resource, uri, s.Resources[uri]))
	}
	for _, name := range sortedKeys(s.Prompts) {
		add(at.key("prompts", name), mcpname.Prompt, name, s.Prompts[name])
	}
	for _, name := range sortedKeys(s.Methods) {
		add(at.key("methods", name), mcpname.Method, name, s.Methods[name])
		if mcpname.ClassOf(name) != mcpname.Other {
			at.key("methods", name).refuse("a guard has its own rule for %s, so this would never apply", name)
		}
	}
	if s.Answers != nil {
		add(at.key("answers"), mcpname.Answers, "", *s.Answers)
	}
	for i, method := range s.Pass {
		if _, described := s.Methods[method]; described || method == "tools/call" {
			at.item("pass", i).refuse("%s is checked, so it cannot be passed", safetext.Quote(method))
		} else if method == "" || strings.Contains(method, "*") {
			at.item("pass", i).refuse("write a method's whole name")
		}
	}
}

func checkTemplate(at place, uri string, t *tool) {
	template, err := mcpname.ParseTemplate(uri)
	if err != nil {
		at.refuse("%v", err)
		return
	}
	for _, s := range t.selectors {
		if !slices.Contains(template.Args(), s.key) {
			at.refuse("the resource has no argument %s; it has: %s", safetext.Quote(s.key), safetext.List(template.Args()))
		}
	}
}
