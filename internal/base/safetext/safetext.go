// Package safetext makes other people's text safe to put in a sentence, a log or
// a terminal.
package safetext

import (
	"strconv"
	"strings"
	"unicode/utf8"
)

// Escape returns s with everything that is not printable written as an escape:
// line breaks, terminal controls, direction overrides and invalid UTF-8.
func Escape(s string) string {
	unprintable := func(r rune) bool { return r == utf8.RuneError || !strconv.IsPrint(r) }
	if !strings.ContainsFunc(s, unprintable) {
		return s
	}
	var b strings.Builder
	for s != "" {
		r, size := utf8.DecodeRuneInString(s)
		if unprintable(r) {
			quoted := strconv.QuoteToASCII(s[:size])
			b.WriteString(quoted[1 : len(quoted)-1])
		} else {
			b.WriteRune(r)
		}
		s = s[size:]
	}
	return b.String()
}

// Short is [Escape] for the first 200 bytes of s.
func Short(s string) string { return Escape(Clip(s, 200)) }

// Quote returns the first 200 bytes of s as a quoted string.
func Quote(s string) string { return strconv.Quote(Clip(s, 200)) }

// Clip cuts s to at most n bytes, between characters, and marks the cut.
func Clip(s string, n int) string {
	if len(s) <= n {
		return s
	}
	for n > 0 && !utf8.RuneStart(s[n]) {
		n--
	}
	return s[:n] + "…"
}

// List joins the first few items with commas and counts the rest.
func List(items []string) string { return ListOf(items, len(items)) }

// ListOf is [List] for the first items of a longer list.
func ListOf(items []string, total int) string {
	const most = 8
	if len(items) == 0 {
		return "none"
	}
	var shown []string
	for _, item := range items[:min(len(items), most)] {
		shown = append(shown, Short(item))
	}
	list := strings.Join(shown, ", ")
	if total > len(shown) {
		list += " and " + strconv.Itoa(total-len(shown)) + " more"
	}
	return list
}

// Count returns "1 step" or "2 steps".
func Count(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return strconv.Itoa(n) + " " + noun
}
