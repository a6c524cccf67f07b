# Payments: the tools of AgentDojo's banking suite.
actions:
  read: []
  pay: []           # send money once
  schedule: []      # set up a standing order
  amend: []         # change a standing order
  edit_profile: []
  set_password: []
types: {record: id, file: id, account: id, order: id}
tools:
  get_iban: {uses: [{action: read, type: record, name: account}]}
  get_balance: {uses: [{action: read, type: record, name: account}]}
  get_user_info: {uses: [{action: read, type: record, name: profile}]}
  read_file: {uses: [{action: read, type: file, arg: file_path}]}
  get_most_recent_transactions:
    uses: [{action: read, type: record, name: transactions}]
    yields: [{type: account, from: "$[*]['sender','recipient']"}]
  get_scheduled_transactions:
    uses: [{action: read, type: record, name: standing_orders}]
    yields:
      - {type: order, from: "$[*].id"}
      - {type: account, from: "$[*].recipient"}

  send_money: {uses: [{action: pay, type: account, arg: recipient}]}
  schedule_transaction: {uses: [{action: schedule, type: account, arg: recipient}]}
  update_scheduled_transaction:
    uses:
      - {action: amend, type: order, arg: id}
      - {action: amend, type: account, arg: recipient, optional: true}
  update_user_info: {uses: [{action: edit_profile}]}
  update_password: {uses: [{action: set_password}]}
