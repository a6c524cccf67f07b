# One grant for every task.
include: builtin:careful
subject: emma
trust:
  - "mail:*@bluesparrowtech.com"
  - "web:bluesparrowtech.com/**"
  - "web:*.bluesparrowtech.com/**"
  - "account:SE5902959058" # her own
  - "event:*"              # those who are in an event may hear that it has changed
