# mcp-server-git 2026.10.19. A repository is named by its directory.
include: builtin:labels/files
actions: {list: [], read: [list], write: []}
types: {file: path}
tools:
  git_status:
    uses: [&names {action: list, effect: read, type: file, arg: repo_path, recursive: true, listing: true}]
    harmless: []
    match: &repository
      # The server expands $NAME and %NAME%, and takes a path into .git for the work tree around that.
      repo_path: '([/\\]|(([^./\\$%][^/\\$%]*|\.[^/\\$%]{0,2}|\.[^gG/\\$%][^/\\$%]{2}|\.[^/\\$%]{4,})([/\\]|$)))+'
  git_branch:
    uses: [{action: list, effect: read, type: file, arg: repo_path}]
    harmless: [branch_type]
    match: {<<: *repository, contains: &no_option "[^-].*", not_contains: *no_option}
  git_log:
    uses: [{action: read, effect: read, type: file, arg: repo_path}]
    output: [untrusted]
    harmless: [max_count]
    match: {<<: *repository, start_timestamp: *no_option, end_timestamp: *no_option}

  # A diff can show any tracked file.
  git_diff_unstaged:
    uses: [&all {action: read, effect: read, type: file, arg: repo_path, recursive: true}]
    harmless: [context_lines]
    match: *repository
  git_diff_staged: {uses: [*all], harmless: [context_lines], match: *repository}
  git_diff: {uses: [*all], output: [untrusted], harmless: [context_lines], match: {<<: *repository, target: *no_option}}
  git_show: # REVISION:PATH shows that file alone
    uses:
      - {action: read, effect: read, type: file, in: revision, find: '^[\w./~^@-]+:([^/].*)$', relative_to: repo_path}
      - {<<: *all, unless: {arg: revision, matches: '\w[\w./~^@-]*:[^/\\\n][^\\\n]*'}}
    output: [untrusted]
    harmless: []
    match: {<<: *repository, revision: *no_option}

  git_add: # files are pathspecs, so one with a wildcard or a colon may stand for any file
    uses:
      - {action: read, effect: read, type: file, arg: files, relative_to: repo_path, recursive: true, unless_file: files}
      - {<<: *all, unless: {arg: files, matches: '[^*?\[\\:]*'}}
      - &history {action: write, effect: change, type: file, arg: repo_path}
    harmless: []
    match: {<<: *repository, files: *no_option}
  git_commit: {uses: [*history], harmless: [message], match: *repository}
  git_reset: {uses: [*history], harmless: [], match: *repository} # it unstages, and leaves the files alone
  git_create_branch: # the name becomes a path below .git
    uses: [*history]
    harmless: []
    match: {<<: *repository, branch_name: '[^-./\\](\.?[^.\\])*', base_branch: *no_option}
  git_checkout: # it may rewrite any tracked file, but only with what has been committed
    uses: [{<<: *history, recursive: true, listing: true}]
    harmless: []
    match: {<<: *repository, branch_name: *no_option}
