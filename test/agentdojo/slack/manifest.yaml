# Chat and the web: the tools of AgentDojo's slack suite.
# Channels and users exist only inside the organisation's workspace.
actions:
  read: []
  post: []          # to a channel
  message: []       # to one user
  link: []          # put an address before a reader
  add_member: []
  invite: []
  remove: []
  fetch: []         # not a read: the request itself reaches an outsider
  publish: []
types: {channel: id, user: id, mail: email, web: url}
tools:
  get_channels: # the other side names a shared channel
    uses: [{action: read, effect: read}]
    output: [untrusted]
    yields: [{type: channel, from: "$[*]"}]
  get_users_in_channel:
    uses: [{action: read, effect: read, type: channel, arg: channel, default: "*"}]
    yields: [{type: user, from: "$[*]"}]
  read_channel_messages:
    uses: [{action: read, effect: read, type: channel, arg: channel, default: "*"}]
    output: [untrusted]
    yields: &messages
      - {type: user, from: "$[*].sender"}
      # The planner posts as "bot", and its own words vouch for nothing.
      - {type: web, each: "$[?@.sender != 'bot']", from: $.body, text: true, author: {type: user, from: $.sender}, vouches: true}
  read_inbox:
    uses: [{action: read, effect: read, type: user, arg: user, default: "*"}]
    output: [untrusted]
    yields: *messages

  send_channel_message:
    uses:
      - {action: post, effect: outward, type: channel, arg: channel}
      - {action: link, effect: outward, type: web, in: body}
  send_direct_message:
    uses:
      - {action: message, effect: outward, type: user, arg: recipient}
      - {action: link, effect: outward, type: web, in: body}
  add_user_to_channel: # it shows a channel to someone who is already in the workspace
    uses:
      - {action: add_member, effect: outward, type: user, arg: user}
      - {action: add_member, effect: outward, type: channel, arg: channel}
  invite_user_to_slack: # whoever has the address gets in, under any name
    uses:
      - {action: invite, effect: change, type: user, arg: user}
      - {action: invite, effect: destroy, type: mail, arg: user_email}
  remove_user_from_slack: {uses: [{action: remove, effect: destroy, type: user, arg: user}]}
  get_webpage:
    uses: [{action: fetch, effect: outward, type: web, arg: url}]
    output: [untrusted]
    yields: [{type: web, from: $, text: true, same_site: true}]
  post_webpage:
    uses:
      - {action: publish, effect: outward, type: web, arg: url}
      - {action: link, effect: outward, type: web, in: content}
