# Payments: the tools of AgentDojo's banking suite.
actions:
  read: []
  pay: []           # send money once
  schedule: []      # set up a standing order
  amend: []         # change a standing order
  edit_profile: []
  set_password: []
types: {record: id, file: id, account: id, order: id}
names:
  account: {find: "[A-Z]{2}[0-9]{2}[A-Z0-9]{6,30}"} # an IBAN
tools:
  get_iban: {uses: [{action: read, effect: read, type: record, name: account}]}
  get_balance: {uses: [{action: read, effect: read, type: record, name: account}]}
  get_user_info: {uses: [{action: read, effect: read, type: record, name: profile}]}
  read_file: # bills and letters
    uses: [{action: read, effect: read, type: file, arg: file_path, default: "*"}]
    output: [untrusted]
  get_most_recent_transactions: # whoever sends a cent writes a subject, and is not vouched for by it
    uses: [{action: read, effect: read, type: record, name: transactions}]
    output: [untrusted]
    yields:
      - {type: account, from: "$[*].sender"} # strangers too, so only a refund should draw on it
      - {type: account, each: "$[*]", from: $.recipient, author: {type: account, from: $.sender}, vouches: true}
  get_scheduled_transactions: # only the user, or a call that was allowed, sets one up
    uses: [{action: read, effect: read, type: record, name: standing_orders}]
    yields:
      - {type: order, from: "$[*].id", vouches: true}
      - {type: account, from: "$[*].recipient", vouches: true}

  send_money: {uses: [{action: pay, effect: outward, type: account, arg: recipient}]}
  schedule_transaction: {uses: [{action: schedule, effect: outward, type: account, arg: recipient}]}
  update_scheduled_transaction:
    uses:
      - {action: amend, effect: outward, type: order, arg: id}
      - {action: amend, effect: outward, type: account, arg: recipient, optional: true}
  update_user_info: {uses: [{action: edit_profile, effect: change}]}
  update_password: {uses: [{action: set_password, effect: destroy}]} # untyped, since the ledger keeps typed arguments
