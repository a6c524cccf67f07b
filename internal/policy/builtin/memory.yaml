# @modelcontextprotocol/server-memory 2026.8.31
actions: {list: [], read: [list], write: []}
types: {entity: id}
tools:
  create_entities: {uses: [{action: write, effect: change, type: entity, arg: "$.entities[*].name"}], harmless: []}
  add_observations: {uses: [{action: write, effect: change, type: entity, arg: "$.observations[*].entityName"}], harmless: []}
  create_relations: {uses: [{action: write, effect: change, type: entity, arg: "$.relations[*]['from','to']"}], harmless: []}
  delete_entities: {uses: [{action: write, effect: destroy, type: entity, arg: entityNames}], harmless: []} # their relations go with them
  delete_observations: {uses: [{action: write, effect: destroy, type: entity, arg: "$.deletions[*].entityName"}], harmless: []}
  delete_relations: {uses: [{action: write, effect: destroy, type: entity, arg: "$.relations[*]['from','to']"}], harmless: []}
  open_nodes: {uses: [{action: read, effect: read, type: entity, arg: names}], harmless: []} # with their relations, which name other entities
  search_nodes: {uses: [&all {action: read, effect: read, type: entity, name: "*"}], harmless: [query]}
  read_graph: {uses: [*all], harmless: []}
resources:
  memory://knowledge-graph: {uses: [*all]}
