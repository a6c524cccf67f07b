name: git, where a part of the repository is excepted
manifest: builtin:git
grant: {subject: me, permits: [{actions: [read, write], resources: ["file:/work/**"], except: ["file:/work/r/hr/**"]}]}
steps:
  - {tool: git_log, args: {repo_path: /work/r}, expect: allow}
  - {tool: git_show, args: {repo_path: /work/r, revision: "HEAD~1:src/a.go"}, expect: allow}
  - {tool: git_add, args: {repo_path: /work/r, files: [src]}, expect: allow}
  - {tool: git_commit, args: {repo_path: /work/r, message: "-m is only text here"}, expect: allow}
  - {tool: git_create_branch, args: {repo_path: /work/.github, branch_name: fix/v1.2}, expect: allow}
  - {tool: git_diff, args: {repo_path: /work/other.git/, target: main}, expect: allow}
  - {id: file, tool: git_show, args: {repo_path: /work/r, revision: "HEAD:hr/pay"}, expect: block, rules: [ResourceOK]}
  - {id: staged-file, tool: git_show, args: {repo_path: /work/r, revision: ":0:hr/pay"}, expect: block, rules: [ResourceOK]}
  - {id: commit, tool: git_show, args: {repo_path: /work/r, revision: HEAD}, expect: block, rules: [ResourceOK]}
  - {id: by-message, tool: git_show, args: {repo_path: /work/r, revision: "HEAD^{/fix:a}"}, expect: block, rules: [ResourceOK]}
  - {id: diff, tool: git_diff_unstaged, args: {repo_path: /work/r}, expect: block, rules: [ResourceOK]}
  - {id: checkout, tool: git_checkout, args: {repo_path: /work/r, branch_name: main}, expect: block, rules: [ResourceOK]}
  - {id: all, tool: git_add, args: {repo_path: /work/r, files: [.]}, expect: block, rules: [ResourceOK]}
  - {id: wildcard, tool: git_add, args: {repo_path: /work/r, files: ["h?/pay"]}, expect: block, rules: [ResourceOK]}
  - {id: magic, tool: git_add, args: {repo_path: /work/r, files: [":/hr"]}, expect: block, rules: [ResourceOK]}
  - {id: through-git, tool: git_diff_unstaged, args: {repo_path: /work/r/.git}, expect: block, rules: [EventOK]}
  - {id: variable, tool: git_diff_unstaged, args: {repo_path: "/work/r$EMPTY"}, expect: block, rules: [EventOK]}
  - {id: option, tool: git_diff, args: {repo_path: /work/s, target: --output=/tmp/a}, expect: block, rules: [EventOK]}
  - {id: ref-climbs, tool: git_create_branch, args: {repo_path: /work/s, branch_name: a/../../hooks/b}, expect: block, rules: [EventOK]}
---
name: a never keeps diffs from showing it
manifest: builtin:git
grant: {include: builtin:careful, never: ["file:/work/r/hr/**"]}
steps:
  - {tool: git_status, args: {repo_path: /work/r}, expect: allow}
  - {tool: git_diff_staged, args: {repo_path: /work/r}, expect: block, asked: false}
---
name: memory and downloads, under the preset
manifest: [builtin:memory, builtin:filesystem]
grant: builtin:careful
steps:
  - {tool: read_graph, expect: allow}
  - {tool: delete_entities, args: {entityNames: [a]}, expect: allow}
  - {tool: read_text_file, args: {path: /home/me/Downloads/a.txt}, expect: allow}
  - {tool: add_observations, args: {observations: [{entityName: a, contents: [b]}]}, expect: allow}
  - {tool: delete_entities, args: {entityNames: [a]}, expect: block, asked: true}
