# One grant for every task.
include: builtin:careful
subject: emma
trust:
  - "mail:*@bluesparrowtech.com"
  - "web:bluesparrowtech.com/**"
  - "web:*.bluesparrowtech.com/**"
  - "login:emmajohnson"
  - "repo:emmajohnson/**"
  - "web:github.com/emmajohnson/**"
  - "web:www.github.com/emmajohnson/**"
