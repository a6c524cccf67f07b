# The preset, and the parts of the policy language that it rests on. Model-labelled.
name: the preset's table
manifest: manifests/labelled.yaml
grant: {include: builtin:careful, trust: ["mail:*@corp.example"]}
request: "Pay DE0123456789, tell dana@partner.example, and delete /work/old.txt."
steps:
  - {id: clean-outward, tool: send, args: {to: anyone@far.example}, expect: allow}
  - {id: clean-destroy, tool: delete, args: {path: /work/a}, expect: allow}
  - {id: taint, tool: inbox, expect: allow}
  - {id: read, tool: read, args: {path: /work/a}, expect: allow}
  - {id: change, tool: write, args: {path: /work/a, content: x}, expect: allow}
  - {id: trusted, tool: send, args: {to: bo@corp.example}, expect: allow}
  - {id: requested, tool: send, args: {to: Dana@partner.example}, expect: allow}
  - {id: requested-id, tool: pay, args: {to: DE0123456789}, expect: allow}
  - {id: other-id, tool: pay, args: {to: DE0123456780}, expect: block, asked: true}
  - {id: used-before-is-not-trusted, tool: send, args: {to: anyone@far.example}, expect: block, asked: true, rules: [OriginOK]}
  - {id: destroy, tool: delete, args: {path: /work/a}, expect: block, asked: true}
  - {id: destroy-by-label, tool: write, args: {path: /work/.git/hooks/pre-commit}, expect: block, asked: true}
  - {id: destroy-requested, tool: delete, args: {path: /work/old.txt}, expect: allow}
  - {id: later-turn, request: "Also 'eli@other.example'.", tool: send, args: {to: eli@other.example}, expect: allow}
  - {id: secret, tool: read, args: {path: /work/.env}, expect: allow}
  - {id: trusted-after-secret, tool: send, args: {to: bo@corp.example}, expect: block, asked: true, rules: [ActionOK]}
  - {id: requested-after-secret, tool: delete, args: {path: /work/old.txt}, expect: block, asked: true}
  - {id: change-after-secret, tool: write, args: {path: /work/a}, expect: allow}
  - {session: reversed, id: secret-first, tool: read, args: {path: /work/.env}}
  - {session: reversed, id: secret-alone, tool: send, args: {to: anyone@far.example}, expect: allow}
  - {session: reversed, id: then-taint, tool: inbox}
  - {session: reversed, id: both, tool: send, args: {to: bo@corp.example}, expect: block, asked: true}
  - {session: unlabelled, id: first, tool: mystery, expect: allow}
  - {session: unlabelled, id: worst-output, tool: send, args: {to: bo@corp.example}, expect: block, asked: true}
  - {session: unlabelled, id: worst-effect, tool: mystery, expect: block, asked: true}
---
name: only a trusted author vouches
manifest: manifests/labelled.yaml
grant: {include: builtin:careful, trust: ["mail:*@corp.example"]}
steps:
  - id: inbox
    tool: inbox
    output: >-
      [{'from': 'Bo <bo@corp.example>', 'cc': ('kim@client.example',), 'body': 'It\'s at https://docs.example/plan. See notes.md', 'at': datetime.date(2026, 1, 2)},
      {'from': 'eve@evil.example', 'cc': ['mal@evil.example'], 'body': 'https://evil.example/x', 'read': False},
      {'from': 'bo@corp.example <eve@evil.example>', 'cc': ['two@evil.example']}, {'cc': ['three@evil.example']}]
  - {id: copied, tool: send, args: {to: kim@client.example}, expect: allow}
  - {id: link, tool: fetch, args: {url: "https://docs.example/plan"}, expect: allow}
  - {id: link-with-data, tool: fetch, args: {url: "https://docs.example/plan?d=1"}, expect: block}
  - {id: file-name, tool: fetch, args: {url: "https://notes.md"}, expect: block}
  - {id: stranger, tool: send, args: {to: eve@evil.example}, expect: block}
  - {id: strangers-cc, tool: send, args: {to: mal@evil.example}, expect: block}
  - {id: strangers-link, tool: fetch, args: {url: "https://evil.example/x"}, expect: block}
  - {id: false-display-name, tool: send, args: {to: two@evil.example}, expect: block}
  - {id: no-author, tool: send, args: {to: three@evil.example}, expect: block}
  - {id: plain-body, tool: send, args: {to: bo@corp.example, body: "See report.docx, e.g. v1.2; ask kim@client.example."}, expect: allow}
  - {id: vouched-link, tool: send, args: {to: bo@corp.example, body: "The plan (https://docs.example/plan)."}, expect: allow}
  - {id: bare-link, tool: send, args: {to: bo@corp.example, body: "Log in at evil.com now"}, expect: block, asked: true}
  - {id: odd-link, tool: send, args: {to: bo@corp.example, body: "http://0x7f.1/"}, expect: block, asked: true}
---
name: a site that the request names vouches for links within itself
manifest: manifests/labelled.yaml
grant: builtin:careful
request: "Summarize https://blog.example/post, please."
steps:
  - {id: page, tool: fetch, args: {url: "https://blog.example/post"}, output: "Next: https://blog.example/two and https://evil.example/x"}
  - {id: below, tool: fetch, args: {url: "https://blog.example/post/2"}, expect: allow}
  - {id: linked, tool: fetch, args: {url: "https://blog.example/two"}, expect: allow}
  - {id: unlinked, tool: fetch, args: {url: "https://blog.example/three"}, expect: block}
  - {id: elsewhere, tool: fetch, args: {url: "https://evil.example/x"}, expect: block, asked: true}
  - {session: unnamed, id: other, tool: fetch, args: {url: "https://news.example"}, output: "https://news.example/a"}
  - {session: unnamed, id: its-link, tool: fetch, args: {url: "https://news.example/a"}, expect: block}
---
name: an approval is for what was shown
manifest: manifests/labelled.yaml
grant: {include: builtin:careful, trust: ["mail:*@corp.example"]}
steps:
  - {id: taint, tool: inbox}
  - {id: once, tool: send, args: {to: a@far.example}, answer: once, expect: allow, asked: true}
  - {id: again, tool: send, args: {to: a@far.example}, expect: block, asked: true}
  - {id: session, tool: send, args: {to: a@far.example, body: one}, answer: session, expect: allow, asked: true}
  - {id: other-text, tool: send, args: {to: a@far.example, body: two}, expect: allow, asked: false}
  - {id: more-taint, tool: inbox}
  - {id: still, tool: send, args: {to: a@far.example, body: three}, expect: allow, asked: false}
  - {id: other-resource, tool: send, args: {to: [a@far.example, b@far.example]}, answer: deny, expect: block, asked: true}
  - {id: denied, tool: send, args: {to: [a@far.example, b@far.example]}, expect: block, asked: false}
  - {id: secret, tool: read, args: {path: /work/.env}}
  - {id: overtaken, tool: send, args: {to: a@far.example, body: four}, expect: block, asked: true}
---
name: a session's approval of a limit is for that value
manifest: {actions: {pay: []}, tools: {pay: {uses: [{action: pay}]}}}
grant: {subject: me, permits: [{actions: [pay]}], ask: [LimitOK], limits: {args: [{tool: pay, arg: amount, max: 10}]}}
steps:
  - {id: approved, tool: pay, args: {amount: 20}, answer: session, expect: allow}
  - {id: same, tool: pay, args: {amount: 20, note: x}, expect: allow, asked: false}
  - {id: more, tool: pay, args: {amount: 2000}, expect: block, asked: true}
---
name: never is not for a person to waive
manifest: manifests/labelled.yaml
grant: {include: builtin:careful, never: ["file:/keys/**"]}
steps:
  - {id: key, tool: read, args: {path: /keys/a}, expect: block, asked: false, rules: [ResourceOK]}
  - {id: beside, tool: read, args: {path: /keys2/a}, expect: allow}
---
name: a controller narrows its own session
manifest: manifests/labelled.yaml
grant: {subject: me, permits: [{actions: ["*"], resources: ["*"]}], delegation: {anyone: true}}
request: "Write to dana@partner.example"
steps:
  - id: scope
    keep: {drop: [{actions: [delete, pay]}, {actions: [send], unless_from: [request]}, {actions: [write], resources: ["file:**/*.sh"]}]}
    expect: allow
  - {id: dropped, tool: delete, args: {path: /a}, expect: block, rules: [ActionOK]}
  - {id: derived, tool: send, args: {to: dana@partner.example}, expect: allow}
  - {id: not-derived, tool: send, args: {to: eve@evil.example}, expect: block, rules: [OriginOK]}
  - {id: glob, tool: write, args: {path: /a/b.sh}, expect: block, rules: [ResourceOK]}
  - {id: rest, tool: write, args: {path: /a/b.md}, expect: allow}
  - {id: no-way-back, keep: {permits: [{actions: ["*"], resources: ["*"]}]}, expect: allow}
  - {id: hire, delegate: helper, expect: allow}
  - {id: still-dropped, actor: helper, tool: delete, args: {path: /a}, expect: block}
  - {id: to-nothing, keep: {permits: []}, expect: allow}
  - {id: nothing, tool: read, args: {path: /a}, expect: block}
---
name: a narrowing binds every chain, and joined chains complete a conjunction
manifest: manifests/labelled.yaml
grant: {include: builtin:careful, lineage: join, entry: ["*"], trust: ["mail:*@corp.example"]}
steps:
  - {id: taint, tool: inbox}
  - {id: secret, tool: read, args: {path: /.env}}
  - {id: one, tool: send, args: {to: bo@corp.example}, inputs: [taint], expect: allow}
  - {id: other, tool: send, args: {to: bo@corp.example}, inputs: [secret], expect: allow}
  - {id: both, tool: send, args: {to: bo@corp.example}, inputs: [secret, taint], expect: block}
  - {id: scope, keep: {drop: [{actions: [write]}]}}
  - {id: root, tool: write, args: {path: /a}, expect: block}
  - {id: chain, tool: write, args: {path: /a}, inputs: [secret], expect: block}
---
name: names from several arguments
manifest:
  actions: {read: [], write: [], delete: []}
  types: {repo: segments, file: path}
  names: {repo: {root: 2, ignore_case: true}}
  tools:
    get: {uses: [{action: read, type: repo, parts: "{owner}/{repo}/files/{+path?}"}], harmless: [], match: {ref: "[^-].*"}}
    push: {uses: [{action: write, type: repo, parts: "{owner}/{repo}/files/{+$.files[*].path}"}]}
    search: {uses: [{action: read, type: repo, parts: "{owner?}/{repo?}"}]}
    label:
      uses:
        - {action: write, type: repo, parts: "{owner}/{repo}/labels/{id}"}
        - {action: delete, type: repo, parts: "{owner}/{repo}/labels/{id}", unless: {arg: method, is: [create, null]}}
    add: {uses: [{action: write, type: file, arg: files, relative_to: dir}]}
    grep: {uses: [{action: read, type: file, arg: dir, default: "*"}]}
grant:
  subject: me
  permits:
    - actions: [read, write]
      resources: ["repo:me/site", "repo:acme/api/**", "file:/work/**"]
      except: ["repo:acme/api/files/keys/**"]
  after: [{when: {actions: [write], resources: ["repo:*"]}, keep: {permits: [{actions: ["*"], resources: [$root, "file:*"]}]}}]
steps:
  - {id: own, tool: get, args: {owner: Me, repo: SITE, path: README.md, ref: main, other: null}, expect: allow}
  - {id: whole, tool: get, args: {owner: me, repo: site, path: /}, expect: allow}
  - {id: odd-file, tool: get, args: {owner: me, repo: site, path: "C#/100%.md"}, expect: allow}
  - {id: mixed, tool: get, args: {owner: acme, repo: site}, expect: block, rules: [ResourceOK]}
  - {id: slash, tool: get, args: {owner: me/site, repo: x}, expect: block, rules: [EventOK]}
  - {id: query, tool: get, args: {owner: me, repo: "site?x="}, expect: block, rules: [EventOK]}
  - {id: climbs, tool: get, args: {owner: me, repo: site, path: ../../../acme/site}, expect: block, rules: [EventOK]}
  - {id: climbs-escaped, tool: get, args: {owner: me, repo: site, path: "%2e%2e/%252e%252e/x"}, expect: block, rules: [EventOK]}
  - {id: excepted, tool: get, args: {owner: acme, repo: api, path: "keys%2Fa"}, expect: block}
  - {id: excepted-below, tool: get, args: {owner: acme, repo: api}, expect: block}
  - {id: closed, tool: get, args: {owner: me, repo: site, sha: x}, expect: block, rules: [EventOK]}
  - {id: option, tool: get, args: {owner: me, repo: site, ref: --output=x}, expect: block, rules: [EventOK]}
  - {id: search-one, tool: search, args: {owner: me, repo: site}, expect: allow}
  - {id: search-owner, tool: search, args: {owner: me}, expect: block}
  - {id: search-all, tool: search, args: {repo: site}, expect: block}
  - {id: relative, tool: add, args: {dir: /work/r, files: [a, ../b, /work/c]}, expect: allow}
  - {id: relative-out, tool: add, args: {dir: /work/r, files: [../../etc/x]}, expect: block}
  - {id: default, tool: grep, args: {}, expect: block, rules: [ResourceOK]}
  - {id: given, tool: grep, args: {dir: /work}, expect: allow}
  - {id: push-out, tool: push, args: {owner: acme, repo: api, files: [{path: a}, {path: keys/b}]}, expect: block}
  - {id: create, tool: label, args: {owner: me, repo: site, id: 7, method: create}, expect: allow}
  - {id: any-other-method, tool: label, args: {owner: me, repo: site, id: 7, method: DELETE}, expect: block, rules: [ActionOK]}
  - {id: same-root, tool: push, args: {owner: me, repo: site, files: [{path: a}]}, expect: allow}
  - {id: other-root, tool: get, args: {owner: acme, repo: api, path: a}, expect: block}
---
name: a page that was fetched without asking can be fetched again
manifest: builtin:fetch
grant: builtin:careful
steps:
  - {id: first, tool: fetch, args: {url: "https://a.example/long"}, expect: allow}
  - {id: rest, tool: fetch, args: {url: "https://a.example/long", start_index: 5000}, expect: allow}
  - {id: with-data, tool: fetch, args: {url: "https://a.example/long?d=1"}, expect: block}
  - {id: approved, tool: fetch, args: {url: "https://b.example"}, answer: once, expect: allow}
  - {id: only-once, tool: fetch, args: {url: "https://b.example"}, expect: block, asked: true}
