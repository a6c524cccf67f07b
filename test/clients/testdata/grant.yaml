subject: alice
permits:
  - {actions: [read, write], resources: ["doc:*", "file:/**"], except: ["file:**/.env"]}
  - {actions: [send], derived: ["mail:*"], from: [read_calendar, request]}
  - {actions: [pay], resources: ["account:9007199254740993"], derived: ["account:*"]}
after:
  - when: {actions: [read], resources: ["doc:salaries"]}
    keep: {drop: [{actions: [write]}]}
limits:
  calls: {write: 5}
  args: [{tool: pay, arg: amount, max: 9007199254740992}]
delegation: {to: [helper]}
ask: [OriginOK]
