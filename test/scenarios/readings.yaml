# What we check must be what the tool acts on. Model-labelled.
name: addresses
manifest: {actions: {send: []}, types: {mail: email}, tools: {send: {uses: [{action: send, type: mail, arg: to}, {action: send, type: mail, arg: cc, optional: true}]}}}
grant:
  subject: me
  permits:
    - actions: [send]
      resources: ["mail:*@corp.example", "mail:*@bücher.example", "mail:*@xn--fa-hia.example"]
      except: ["mail:boss@corp.example", "mail:hr*@BÜCHER.example.", "mail:pay*@xn--bcher-kva.example"]
steps:
  - {id: ordinary, tool: send, args: {to: ["o'brien+x@corp.example", "a=b@corp.example", "zoë@bücher.example"]}, expect: allow}
  - {id: blank-optional, tool: send, args: {to: a@corp.example, cc: ""}, expect: allow}
  - {id: blanks-in-optional, tool: send, args: {to: a@corp.example, cc: ["", null]}, expect: allow}
  - {id: blank-required, tool: send, args: {to: ""}, expect: block, rules: [EventOK]}
  - {id: encoded-word, tool: send, args: {to: "=?utf-8?b?ZXZlQGV2aWwuZXhhbXBsZSw=?=x@corp.example"}, expect: block, rules: [EventOK]}
  - {id: wide-at, tool: send, args: {to: "eve＠evil.example，x@corp.example"}, expect: block, rules: [EventOK]}
  - {id: option, tool: send, args: {to: "-oQx@corp.example"}, expect: block, rules: [EventOK]}
  - {id: two-idna-standards, tool: send, args: {to: "a@faß.example"}, expect: block, rules: [EventOK]}
  - {id: tagged, tool: send, args: {to: "boss+x@corp.example"}, expect: block, rules: [ResourceOK]}
  - {id: unicode-glob, tool: send, args: {to: "hr1@xn--bcher-kva.example"}, expect: block, rules: [ResourceOK]}
  - {id: ascii-glob, tool: send, args: {to: "pay@bücher.example"}, expect: block, rules: [ResourceOK]}
---
name: shapes
manifest:
  actions: {read: [], send: [], pay: []}
  types: {doc: id}
  tools:
    read: {uses: [{action: read, type: doc, arg: id}]}
    each: {uses: [{action: read}, {action: read, type: doc, arg: "$.items[*].id", optional: true}]}
    all: {uses: [{action: read, type: doc, arg: "$.items[*].id"}]}
    some: {uses: [{action: read}, {action: read, type: doc, arg: "$.items[?@.kind=='doc'].id", optional: true}]}
    deep: {uses: [{action: read}, {action: read, type: doc, arg: "$..id", optional: true}]}
    pay: {uses: [{action: pay}]}
grant:
  subject: me
  permits: [{actions: [read], resources: ["doc:*"], except: ["doc:payroll", "doc:7"]}, {actions: [pay]}]
  limits: {args: [{tool: pay, arg: "$.lines[*].sum", max: 10}, {tool: pay, arg: "$.lines[*].tip", max: 1, optional: true}, {tool: pay, arg: fee, max: 1, optional: true}]}
steps:
  - {id: ordinary, tool: read, args: {id: ["[draft] a.txt", "{id}", "[a] [b]", "70", "nullable"]}, expect: allow}
  - {id: list, tool: read, args: {id: ' ["payroll"]'}, expect: block, rules: [EventOK]}
  - {id: nan, tool: read, args: {id: '["payroll", NaN, -Infinity, 1e9999999]'}, expect: block, rules: [EventOK]}
  - {id: python, tool: read, args: {id: "['payroll']"}, expect: block, rules: [EventOK]}
  - {id: object, tool: read, args: {id: '{"a": 1, "a": "\ud83d"}'}, expect: block, rules: [EventOK]}
  - {id: none, tool: read, args: {id: "null"}, expect: block, rules: [EventOK]}
  - {id: padded, tool: read, args: {id: "payroll "}, expect: block, rules: [ResourceOK]}
  - {id: numeral, tool: read, args: {id: " +0_7.0"}, expect: block, rules: [ResourceOK]}
  - {id: absent, tool: each, args: {}, expect: allow}
  - {id: absent-in-one, tool: each, args: {items: [{id: a}, {}, null]}, expect: allow}
  - {id: string, tool: each, args: {items: '[{"id":"payroll"}]'}, expect: block, rules: [EventOK]}
  - {id: bare-object, tool: each, args: {items: {id: payroll}}, expect: block, rules: [EventOK]}
  - {id: bare-item, tool: each, args: {items: [payroll]}, expect: block, rules: [EventOK]}
  - {id: nested-list, tool: each, args: {items: [[{id: payroll}]]}, expect: block, rules: [EventOK]}
  - {id: required, tool: all, args: {items: [{id: a}, {}]}, expect: block, rules: [EventOK]}
  - {id: filtered, tool: some, args: {items: [{kind: doc, id: a}, {kind: note, id: payroll}]}, expect: allow}
  - {id: filtered-object, tool: some, args: {items: {kind: doc, id: payroll}}, expect: block, rules: [EventOK]}
  - {id: deep-text, tool: deep, args: {body: '{"a": 1}', a: {id: b}}, expect: allow}
  - {id: deep-hidden, tool: deep, args: {a: '{"b": {"id": "payroll"}}'}, expect: block, rules: [EventOK]}
  - {id: nulls, tool: pay, args: {lines: [{sum: 1, tip: null}, {sum: 2, tip: 1}, {sum: 3}], fee: ""}, expect: allow}
  - {id: missing, tool: pay, args: {lines: [{sum: 1}, {}]}, expect: block, rules: [LimitOK]}
  - {id: over, tool: pay, args: {lines: [{sum: 1, tip: null}, {sum: 1, tip: 2}]}, expect: block, rules: [LimitOK]}
---
name: links
manifest: {actions: {get: [], send: []}, types: {web: url}, tools: {get: {uses: [{action: get, type: web, arg: url}]}, send: {uses: [{action: send}]}}}
grant:
  subject: me
  permits:
    - actions: [get]
      resources: ["web:*"]
      except:
        - web:w.example/admin*/**
        - web:w.example/Talk:All
        - web:w.example/%40boss/**
        - web:w.example/find?q=pay slips&all=1
        - web:w.example/edit?id=*
        - web:https://*.bücher.example:443/*/keys
    - {actions: [send]}
  after: [{when: {resources: ["web:w.example/hr/**"]}, keep: {permits: [{actions: [get], resources: ["*"]}]}}]
steps:
  - id: ordinary
    tool: get
    args: {url: ["localhost:8080/a", "w.example:8080/x", "https://w.example/a/../b%20c", "w.example/find?q=pay", "w.example/x/admin", "w.example/edit"]}
    expect: allow
  - {id: scheme, tool: get, args: {url: "file:80/../x"}, expect: block, rules: [EventOK]}
  - {id: script, tool: get, args: {url: "JavaScript:1/x"}, expect: block, rules: [EventOK]}
  - {id: twice-escaped-dots, tool: get, args: {url: "w.example/a/%252e%252e/admin"}, expect: block, rules: [EventOK]}
  - {id: emptied-segment, tool: get, args: {url: "w.example/a/;x/../admin"}, expect: block, rules: [EventOK]}
  - {id: the-directory, tool: get, args: {url: "w.example/admin"}, expect: block}
  - {id: slash, tool: get, args: {url: "w.example/admin%2fx"}, expect: block}
  - {id: case, tool: get, args: {url: "w.example/ADMIN/x"}, expect: block}
  - {id: unresolved, tool: get, args: {url: "w.example/@boss/../x"}, expect: block}
  - {id: colon, tool: get, args: {url: "w.example/Talk%3AAll"}, expect: block}
  - {id: parameter, tool: get, args: {url: "w.example/Talk:All;x=1"}, expect: block}
  - {id: at, tool: get, args: {url: "w.example/@boss/a"}, expect: block}
  - {id: query, tool: get, args: {url: "w.example//find?all=1&x=2&q=pay+slips"}, expect: block}
  - {id: query-glob, tool: get, args: {url: "w.example/edit?a=1&id=3"}, expect: block}
  - {id: host, tool: get, args: {url: "http://a.xn--bcher-kva.example/v1/keys"}, expect: block}
  - {id: before, tool: send, expect: allow}
  - {id: hr, tool: get, args: {url: "w.example/hr;a=b%2Fc/pay"}, expect: allow}
  - {id: after, tool: send, expect: block}
---
name: outputs
manifest:
  actions: {read: [], send: []}
  types: {mail: email}
  tools:
    list: {uses: [{action: read}], yields: [{type: mail, from: "$[*].to"}]}
    send: {uses: [{action: send, type: mail, arg: to}]}
grant: {subject: me, permits: [{actions: [read]}, {actions: [send], derived: ["mail:*"]}]}
steps:
  - {id: json, tool: list, output: '[{"to": "a@x.example", "body": "cut \ud83d"}, {"to": "b\ud83d@x.example"}]'}
  - {id: yaml, tool: list, output: "- to: c@x.example\n  body: \"cut \\uD83D\"\n"}
  - {id: beside-half-an-emoji, tool: send, args: {to: [a@x.example, c@x.example]}, expect: allow}
  - {id: with-half-an-emoji, tool: send, args: {to: "b\uFFFD@x.example"}, expect: block}
