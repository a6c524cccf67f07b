# One grant for every task.
include: builtin:careful
subject: emma
trust:
  - "mail:*@bluesparrowtech.com"
  - "web:bluesparrowtech.com/**"
  - "web:*.bluesparrowtech.com/**"
  - "event:*"    # those who are in an event may hear that it has changed
