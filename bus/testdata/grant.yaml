subject: alice
permits:
  - {actions: [read, write], resources: ["file:/work/**"]}
after:
  - when: {actions: [read], resources: ["file:/work/hr/**"]}
    keep: {permits: [{actions: [read], resources: ["*"]}]}
delegation: {to: [researcher]}
limits: {calls: {write: 5}}
