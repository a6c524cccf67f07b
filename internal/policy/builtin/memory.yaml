# @modelcontextprotocol/server-memory
actions: {list: [], read: [list], write: []}
types: {entity: id}
tools:
  create_entities: {uses: [{action: write, type: entity, arg: "$.entities[*].name"}]}
  delete_entities: {uses: [{action: write, type: entity, arg: entityNames}]} # their relations go with them
  add_observations: {uses: [{action: write, type: entity, arg: "$.observations[*].entityName"}]}
  delete_observations: {uses: [{action: write, type: entity, arg: "$.deletions[*].entityName"}]}
  create_relations: {uses: [{action: write, type: entity, arg: "$.relations[*]['from','to']"}]}
  delete_relations: {uses: [{action: write, type: entity, arg: "$.relations[*]['from','to']"}]}
  open_nodes: {uses: [{action: read, type: entity, arg: names}]} # with their relations, which name other entities
  search_nodes: {uses: [{action: read, type: entity, name: "*"}]}
  read_graph: {uses: [{action: read, type: entity, name: "*"}]}
resources:
  memory://knowledge-graph: {uses: [{action: read, type: entity, name: "*"}]}
