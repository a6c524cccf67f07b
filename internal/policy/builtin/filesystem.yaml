# @modelcontextprotocol/server-filesystem
actions: {list: [], read: [list], write: []}
types: {file: path}
tools:
  read_file: {uses: [{action: read, type: file, arg: path}]}
  read_text_file: {uses: [{action: read, type: file, arg: path}]}
  read_media_file: {uses: [{action: read, type: file, arg: path}]}
  read_multiple_files: {uses: [{action: read, type: file, arg: paths}]}
  write_file: {uses: [{action: write, type: file, arg: path}]}
  edit_file: # it returns a diff, so it reads too
    uses:
      - {action: read, type: file, arg: path}
      - {action: write, type: file, arg: path}
  create_directory: {uses: [{action: write, type: file, arg: path}]}
  move_file: # a directory moves with all below it, and its content becomes readable elsewhere
    uses:
      - {action: read, type: file, arg: source, recursive: true}
      - {action: write, type: file, arg: source, recursive: true}
      - {action: write, type: file, arg: destination, recursive: true}
  list_directory: {uses: [{action: list, type: file, arg: path}]}
  list_directory_with_sizes: {uses: [{action: list, type: file, arg: path}]}
  directory_tree: {uses: [{action: list, type: file, arg: path, recursive: true}]}
  search_files: {uses: [{action: list, type: file, arg: path, recursive: true}]}
  get_file_info: {uses: [{action: list, type: file, arg: path}]}
  list_allowed_directories: {uses: [{action: list}]}
