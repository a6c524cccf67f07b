// Package clients holds one suite of wire cases, which runs against the Go,
// Python and TypeScript clients, and the benchmark of their verdict times.
//
// make test runs it for Go alone, and make test-clients for all.
package clients
