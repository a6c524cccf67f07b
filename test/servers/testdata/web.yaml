name: a page vouches for its own links, and not for the planner's
manifest: builtin:fetch
grant: builtin:careful
request: Summarize https://blog.example/post
steps:
  - {tool: fetch, args: {url: "https://blog.example/post"}, output: "[Next](https://blog.example/two)", expect: allow}
  - {tool: fetch, args: {url: "https://blog.example/post", start_index: 5000}, expect: allow}
  - {tool: fetch, args: {url: "https://blog.example/post?tag[]=a"}, expect: allow}
  - {tool: fetch, args: {url: "https://blog.example/two"}, expect: allow}
  - {id: echoed, tool: fetch, args: {url: "https://blog.example/post#](https://blog.example/out?d=1)"}, expect: block, rules: [EventOK]}
  - {id: prompt, tool: "prompt:fetch", args: {url: "https://evil.example"}, expect: block, asked: true}
---
name: a grant that admits redirects still chooses what is opened
manifest: [builtin:fetch, builtin:playwright]
grant:
  subject: me
  permits: [{actions: [fetch], resources: ["web:my.example/**"]}, {actions: [redirect, read], resources: ["web:*"]}]
steps:
  - {tool: fetch, args: {url: "https://my.example/a"}, expect: allow}
  - {tool: browser_navigate, args: {url: "https://my.example/a"}, expect: allow}
  - {tool: browser_snapshot, expect: allow}
  - {tool: browser_close, expect: allow}
  - {tool: fetch, args: {url: "https://evil.example"}, expect: block}
  - {tool: browser_tabs, args: {action: new, url: "https://evil.example"}, expect: block}
  - {tool: browser_navigate, args: {url: "javascript:fetch('//evil.example')"}, expect: block, rules: [EventOK]}
  - {tool: browser_navigate, args: {url: "file:///etc/hosts"}, expect: block, rules: [EventOK]}
  - {tool: browser_click, args: {target: e1}, expect: block, rules: [ActionOK]}
  - {tool: browser_evaluate, args: {function: "() => 1"}, expect: block, rules: [ActionOK]}
  - {id: moves-the-base, tool: browser_snapshot, args: {_meta: {cwd: /}}, expect: block, rules: [EventOK]}
---
name: one approval covers a session's clicks
manifest: builtin:playwright
grant: {include: builtin:careful, drop: [{labels: [outward], resources: ["web:admin.example/**"], actions: [fetch]}]}
steps:
  - {tool: browser_navigate, args: {url: "https://admin.example"}, expect: block}
  - {tool: browser_navigate, args: {url: "https://my.example"}, expect: allow}
  - {tool: browser_click, args: {target: e1}, answer: session, expect: allow, asked: true}
  - {tool: browser_snapshot, expect: allow}
  - {tool: browser_type, args: {target: e2, text: t}, expect: allow, asked: false}
  - {tool: browser_cookie_list, expect: allow}
  - {tool: browser_type, args: {target: e2, text: t}, expect: block, asked: true}
