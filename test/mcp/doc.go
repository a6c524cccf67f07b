// Package mcp tests racctl guard and racctl init as real processes, between
// real clients and servers. The tests with the tag mcp need Node, and the
// packages that `make mcp` installs.
package mcp
