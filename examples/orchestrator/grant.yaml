# The whole task's authority. The orchestrator hands each agent a part of it.
subject: alice
permits:
  - {actions: [read], resources: ["file:/work/**"]}
  - {actions: [write], resources: ["file:/work/out/**"]}
  - {actions: [send], resources: ["mail:*@corp.example"]}
delegation: {to: [researcher, writer]}
