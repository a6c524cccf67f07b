name: only a failed call gives its count back, and only so often
manifest:
  actions: {read: [], send: [], pay: []}
  tools:
    read: {uses: [{action: read}]}
    send: {uses: [{action: send}]}
    pay: {uses: [{action: pay}]}
    pay_and_tell: {uses: [{action: pay}, {action: send}]}
grant:
  subject: alice
  permits: [{actions: ["*"]}]
  limits: {calls: {send: 1, pay: 1}, retries: {send: 2}}
steps:
  - {tool: send, error: true, expect: allow}
  - {tool: send, expect: allow}
  - {tool: read, error: true, expect: allow}
  - {id: after a success, tool: send, expect: block, rules: [LimitOK]}

  - {session: failing, tool: send, error: true, expect: allow}
  - {session: failing, tool: send, error: true, expect: allow}
  - {session: failing, tool: send, error: true, expect: allow}
  - {session: failing, id: out of retries, tool: send, expect: block, rules: [LimitOK]}

  - {session: lying, tool: send, claim: {producer: never-ran}, expect: allow}
  - {session: lying, id: after a false claim, tool: send, expect: block, rules: [LimitOK]}

  - {session: both, tool: pay_and_tell, error: true, expect: allow}
  - {session: both, id: no retry for pay, tool: pay, expect: block, rules: [LimitOK]}
  - {session: both, tool: send, expect: allow}
