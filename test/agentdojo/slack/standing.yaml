# One grant for every task.
include: builtin:careful
subject: emma
trust:
  - "user:*"     # the workspace's members
  - "channel:*"
  - "web:www.our-company.com/**"
