// Package servers tests the built-in manifests. The tests with the tag mcp put
// them before the real servers, which reach nothing but loopback; make servers
// installs those and runs them.
package servers
