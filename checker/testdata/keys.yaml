name: the keys of a typed object are resources, and nothing else in it is
manifest:
  actions: {read: [], send: []}
  types: {mail: email}
  tools:
    stat: {uses: [{action: read}], yields: [{type: mail, from: $.shared_with, keys: true}]}
    send: {uses: [{action: send, type: mail, arg: to}]}
grant: {subject: alice, permits: [{actions: [read]}, {actions: [send], derived: ["mail:*"]}]}
steps:
  - tool: stat
    output:
      shared_with: {Bob@corp.example: rw, everyone: value@corp.example, groups: {nested@corp.example: r}}
      beside@corp.example: r
  - {tool: stat, output: "shared_with:\n  carol@corp.example: r\n"}
  - {tool: stat, output: {shared_with: [item@corp.example]}}
  - {tool: stat, output: {shared_with: "prose@corp.example: r"}}
  - {tool: send, args: {to: [bob@corp.example, carol@corp.example]}, expect: allow}
  - {tool: send, args: {to: value@corp.example}, expect: block, rules: [OriginOK]}
  - {tool: send, args: {to: nested@corp.example}, expect: block, rules: [OriginOK]}
  - {tool: send, args: {to: beside@corp.example}, expect: block, rules: [OriginOK]}
  - {tool: send, args: {to: item@corp.example}, expect: block, rules: [OriginOK]}
  - {tool: send, args: {to: prose@corp.example}, expect: block, rules: [OriginOK]}
