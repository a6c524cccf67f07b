# @modelcontextprotocol/server-filesystem 2026.8.31
include: builtin:labels/files
actions: {list: [], read: [list], write: []}
types: {file: path}
tools:
  read_file: {uses: [&read {action: read, effect: read, type: file, arg: path}], harmless: [head, tail]}
  read_text_file: {uses: [*read], harmless: [head, tail]}
  read_media_file: {uses: [*read], harmless: []}
  read_multiple_files: {uses: [{action: read, effect: read, type: file, arg: paths}], harmless: []}
  write_file: {uses: [&write {action: write, effect: change, type: file, arg: path}], harmless: [content]}
  edit_file: {uses: [*read, *write], harmless: [edits, dryRun]} # it returns a diff, so it reads too
  create_directory: {uses: [*write], harmless: []}
  move_file: # a directory moves with all below it, and its content becomes readable elsewhere
    uses:
      - {action: read, effect: read, type: file, arg: source, recursive: true, unless_file: source}
      - {action: write, effect: change, type: file, arg: source, recursive: true, unless_file: source}
      - {action: write, effect: change, type: file, arg: destination, recursive: true, unless_file: source}
    harmless: []
  list_directory: {uses: [&list {action: list, effect: read, type: file, arg: path}], harmless: []}
  list_directory_with_sizes: {uses: [*list], harmless: [sortBy]}
  get_file_info: {uses: [*list], harmless: []}
  directory_tree: {uses: [&tree {<<: *list, recursive: true, listing: true}], harmless: [excludePatterns]}
  search_files: {uses: [*tree], harmless: [pattern, excludePatterns]}
  list_allowed_directories: {uses: [{action: list, effect: read}], harmless: []}
