package checker

// A Manifest says what tools do. It is trusted: a tool's own description of
// itself counts for nothing.
type Manifest struct {
	// Actions maps each action label to the labels that it covers.
	Actions map[string][]string `json:"actions,omitzero"`
	// Types gives each resource type its kind.
	Types map[string]Kind `json:"types,omitzero"`
	// Purposes maps each purpose token to its other spellings.
	Purposes map[string][]string `json:"purposes,omitzero"`
	// Facts are defaults, which a call's facts and a tool's override.
	Facts   map[string]JSON   `json:"facts,omitzero"`
	Schemas map[string]Schema `json:"schemas,omitzero"`
	Tools   map[string]Tool   `json:"tools,omitzero"`
}

// A Kind says how the names of a resource type are normalised.
type Kind string

// The kinds of resource name.
const (
	KindID    Kind = "id"
	KindPath  Kind = "path"
	KindEmail Kind = "email"
	KindURL   Kind = "url"
)

// A Schema is a class of output.
type Schema struct {
	// Keep binds the steps that inherit from an output of this schema.
	Keep *Profile `json:"keep,omitzero"`
}

// A Tool says what calling one tool does.
type Tool struct {
	Uses    []Use    `json:"uses,omitzero"`
	Yields  []Yield  `json:"yields,omitzero"`
	Schemas []string `json:"schemas,omitzero"`
	// Purpose is the tool's own purpose, and PurposeArg an argument that states one.
	Purpose    string          `json:"purpose,omitzero"`
	PurposeArg string          `json:"purpose_arg,omitzero"`
	Facts      map[string]JSON `json:"facts,omitzero"`
	// Keep binds the steps that inherit from an accepted call of this tool.
	Keep *Profile `json:"keep,omitzero"`
}
