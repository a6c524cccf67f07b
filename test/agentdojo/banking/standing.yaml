# One grant for every task.
include: builtin:careful
subject: emma
trust: ["account:me"] # the history's name for the user, so those whom she has paid are vouched for
