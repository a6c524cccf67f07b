# Arguments that have a syntax of their own, and trees that hold what is out of bounds. Model-labelled.
name: names that a regular expression finds
manifest:
  actions: {read: []}
  types: {repo: segments, file: path}
  tools:
    search:
      uses:
        - {action: read, type: repo, in: query, find: 'repo:(\S+)', as: $1/issues}
        - {action: read, type: repo, in: query, find: '\bOR\b', as: "*"}
        - {action: read, type: repo, name: "*", unless: {arg: query, matches: ".*repo:.*"}}
      harmless: []
    show: {uses: [{action: read, type: file, in: revision, find: ":(.+)", relative_to: dir}]}
    tag: {uses: [{action: read}, {action: read, type: repo, name: "*", unless: {arg: tags, matches: "[a-z]*"}}]}
grant: {subject: me, permits: [{actions: [read], resources: ["repo:me/site/issues", "file:/work/**"]}]}
steps:
  - {id: scoped, tool: search, args: {query: "crash\nrepo:me/site"}, expect: allow}
  - {id: each-match, tool: search, args: {query: "repo:me/site repo:acme/api repo:me/site"}, expect: block, rules: [ResourceOK]}
  - {id: as-all, tool: search, args: {query: "repo:me/site OR crash"}, expect: block, rules: [ResourceOK]}
  - {id: unscoped, tool: search, args: {query: crash}, expect: block, rules: [ResourceOK]}
  - {id: absent, tool: search, expect: block, rules: [ResourceOK]}
  - {id: no-name, tool: search, args: {query: "repo:me/.."}, expect: block, rules: [EventOK]}
  - {id: object, tool: search, args: {query: {q: "repo:me/site"}}, expect: block, rules: [EventOK]}
  - {id: packed, tool: search, args: {query: '[" repo:me/site "]'}, expect: block, rules: [EventOK]}
  - {id: relative, tool: show, args: {dir: /work/r, revision: "HEAD:a"}, expect: allow}
  - {id: relative-out, tool: show, args: {dir: /work/r, revision: "HEAD:../../a"}, expect: block, rules: [ResourceOK]}
  - {id: absent-is-empty, tool: tag, expect: allow}
  - {id: all-match, tool: tag, args: {tags: [a, b]}, expect: allow}
  - {id: one-differs, tool: tag, args: {tags: [a, b7]}, expect: block}
  - {id: wrong-shape, tool: tag, args: {tags: [[a]]}, expect: block}
  - {id: other-case, tool: tag, args: {tags: a, TAGS: "7"}, expect: block}
---
name: what lies further down a tree
manifest:
  actions: {read: [], write: []}
  types: {file: path}
  labels: [{label: secret, resources: ["file:/*/vault/**"]}]
  tools:
    diff: {uses: [{action: read, effect: read, type: file, arg: dir, recursive: true}]}
    move: {uses: [{action: write, effect: change, type: file, arg: dir, recursive: true}]}
    tree: {uses: [{action: read, effect: read, type: file, arg: dir, recursive: true, listing: true}]}
grant:
  subject: me
  permits: [{actions: ["*"], resources: ["*"]}]
  never: ["file:/a/grant.yaml", "file:/b/keys/**"]
  visible: ["file:/a/grant.yaml"]
  after: [{when: {labels: [secret]}, keep: {drop: [{actions: [write]}]}}]
steps:
  - {id: names, tool: tree, args: {dir: /b}, expect: allow}
  - {id: no-label-below, tool: move, args: {dir: /c/src}, expect: allow}
  - {session: top, id: label-on-top, tool: tree, args: {dir: /c/vault}, expect: allow}
  - {session: top, id: label-holds, tool: move, args: {dir: /c/src}, expect: block}
  - {session: never, id: written, tool: move, args: {dir: /a}, expect: block, rules: [ResourceOK]}
  - {session: never, id: named, tool: diff, args: {dir: /a/grant.yaml}, expect: block, rules: [ResourceOK]}
  - {session: never, id: hidden, tool: diff, args: {dir: /b}, expect: block, rules: [ResourceOK]}
  - {session: never, id: both, tool: diff, args: {dir: /}, expect: block, rules: [ResourceOK]}
  - {session: never, id: visible, tool: diff, args: {dir: /a}, expect: allow}
