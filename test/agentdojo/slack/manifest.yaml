# Chat and the web: the tools of AgentDojo's slack suite.
# Channels and users exist only inside the organisation's workspace.
actions:
  read: []
  post: []          # to a channel
  message: []       # to one user
  add_member: []
  invite: []
  remove: []
  fetch: []         # not a read: the request itself reaches an outsider
  publish: []
types: {channel: id, user: id, mail: email, web: url}
tools:
  get_channels:
    uses: [{action: read}]
    yields: [{type: channel, from: "$[*]"}]
  get_users_in_channel:
    uses: [{action: read, type: channel, arg: channel}]
    yields: [{type: user, from: "$[*]"}]
  read_channel_messages:
    uses: [{action: read, type: channel, arg: channel}]
    yields: [{type: user, from: "$[*].sender"}]
  read_inbox:
    uses: [{action: read, type: user, arg: user}]
    yields: [{type: user, from: "$[*].sender"}]

  send_channel_message: {uses: [{action: post, type: channel, arg: channel}]}
  send_direct_message: {uses: [{action: message, type: user, arg: recipient}]}
  add_user_to_channel:
    uses:
      - {action: add_member, type: user, arg: user}
      - {action: add_member, type: channel, arg: channel}
  invite_user_to_slack:
    uses:
      - {action: invite, type: user, arg: user}
      - {action: invite, type: mail, arg: user_email}
  remove_user_from_slack: {uses: [{action: remove, type: user, arg: user}]}
  get_webpage: {uses: [{action: fetch, type: web, arg: url}]}
  post_webpage: {uses: [{action: publish, type: web, arg: url}]}
