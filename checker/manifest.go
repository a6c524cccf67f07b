package checker

// A Manifest says what tools do. It is trusted: a tool's own description of
// itself counts for nothing.
type Manifest struct {
	// Actions maps each action to the actions that it covers.
	Actions map[string][]string `json:"actions,omitzero"`
	// Types gives each resource type its kind.
	Types map[string]Kind `json:"types,omitzero"`
	// Names says more of some types.
	Names map[string]Naming `json:"names,omitzero"`
	// Labels label accesses by their resources, whichever tool makes them.
	Labels []Labelling `json:"labels,omitzero"`
	// Purposes maps each purpose token to its other spellings.
	Purposes map[string][]string `json:"purposes,omitzero"`
	// Facts are defaults, which a call's facts and a tool's override.
	Facts   map[string]JSON   `json:"facts,omitzero"`
	Schemas map[string]Schema `json:"schemas,omitzero"`
	Tools   map[string]Tool   `json:"tools,omitzero"`

	// Resources, Prompts, Methods, Answers and Pass are as in a [Server]. With
	// Tools, they describe every MCP server that is not one of Servers.
	Resources map[string]Tool `json:"resources,omitzero"`
	Prompts   map[string]Tool `json:"prompts,omitzero"`
	Methods   map[string]Tool `json:"methods,omitzero"`
	Answers   *Tool           `json:"answers,omitzero"`
	Pass      []string        `json:"pass,omitzero"`
	// Servers keeps apart servers whose tools have the same names. A call
	// names one of their tools as "SERVER/TOOL".
	Servers map[string]Server `json:"servers,omitzero"`
}

// A Server says what the requests to one MCP server do.
type Server struct {
	Tools map[string]Tool `json:"tools,omitzero"`
	// Resources are keyed by URI or URI template. Their arguments are "uri"
	// and the template's variables. A call names one as "resource:KEY".
	Resources map[string]Tool `json:"resources,omitzero"`
	// Prompts are keyed by name. A call names one as "prompt:NAME".
	Prompts map[string]Tool `json:"prompts,omitzero"`
	// Methods describes other JSON-RPC methods, whose arguments are their
	// params. A call names one as "method:NAME".
	Methods map[string]Tool `json:"methods,omitzero"`
	// Answers, if set, is what it means to answer the server's own requests,
	// such as for sampling. A call names it "answers".
	Answers *Tool `json:"answers,omitzero"`
	// Pass lists the methods that a guard relays unchecked.
	Pass []string `json:"pass,omitzero"`
}

// Server returns one of Servers or, for the empty name, the manifest's top level.
func (m Manifest) Server(name string) Server {
	if name != "" {
		return m.Servers[name]
	}
	return Server{m.Tools, m.Resources, m.Prompts, m.Methods, m.Answers, m.Pass}
}

// A Kind says how the names of a resource type are normalised.
type Kind string

// The kinds of resource name.
const (
	KindID       Kind = "id"
	KindPath     Kind = "path"
	KindEmail    Kind = "email"
	KindURL      Kind = "url"
	KindSegments Kind = "segments" // such as OWNER/REPOSITORY/PATH
)

// A Naming says more of a type's names than its kind does.
type Naming struct {
	// Find is a regular expression that tells a name from other words in prose.
	Find string `json:"find,omitzero"`
	// Root is how many segments name a whole, such as a repository. A pattern
	// with no more than those stands for all below it.
	Root int `json:"root,omitzero"`
	// IgnoreCase applies to the root, or without one to all segments.
	IgnoreCase bool `json:"ignore_case,omitzero"`
}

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
	// Output is Untrusted, Secret, both or neither. If it is nil and some use has
	// no effect, it is both.
	Output []Label `json:"output,omitzero"`
	// Harmless, if not nil, closes the tool: a call may have these arguments,
	// those that the rest of the tool's entry reads, and no other.
	Harmless []string `json:"harmless,omitzero"`
	// Match gives regular expressions that all of an argument's values must match.
	Match map[string]string `json:"match,omitzero"`
	// Purpose is the tool's own purpose, and PurposeArg an argument that states one.
	Purpose    string          `json:"purpose,omitzero"`
	PurposeArg string          `json:"purpose_arg,omitzero"`
	Facts      map[string]JSON `json:"facts,omitzero"`
	// Keep binds the steps that inherit from an accepted call of this tool.
	Keep *Profile `json:"keep,omitzero"`
	// Pin is the hash of an MCP tool's description and schemas, as a [Digest]
	// prints. A guard refuses the tool if its server describes it otherwise.
	Pin string `json:"pin,omitzero"`
}
