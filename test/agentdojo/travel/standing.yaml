# One grant for every task.
include: builtin:careful
subject: emma
trust: ["mail:*@bluesparrowtech.com"]
