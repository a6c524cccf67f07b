// Package agent runs a real agent, Codex, that only racctl protect has configured.
// Its model is a script, and it runs in a namespace that has no network.
package agent
