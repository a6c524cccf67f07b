package rpc

import "bytes"

// A Sniffer finds the id of a message that is malformed or too large to keep,
// so that whoever awaits it can be told. The id may stand anywhere in it.
type Sniffer struct {
	depth             int
	inString, escaped bool
	key, word         []byte // of the top-level member being read
	id                []byte
	isReply, isRPC    bool
	// isProse says that there is text around the object, as in a line of a log.
	isProse bool
}

// Sniff returns what a Sniffer finds in the whole of a message.
func Sniff(raw []byte) *Sniffer {
	s := new(Sniffer)
	_, _ = s.Write(raw)
	return s
}

// Write reads the next part of the message. It never fails.
func (s *Sniffer) Write(part []byte) (int, error) {
	for _, c := range part {
		switch {
		case s.inString:
			s.inString, s.escaped = s.escaped || c != '"', !s.escaped && c == '\\'
		case s.depth == 0 && c != '{' && c > ' ':
			s.isProse = true
		case c == '"':
			s.inString = true
		case c == '{' || c == '[':
			s.depth++
			continue
		case s.depth == 1 && c == ':':
			s.key, s.word = bytes.Trim(s.word, whiteSpace), nil
			s.isRPC = s.isRPC || string(s.key) == `"jsonrpc"`
			s.isReply = s.isReply || string(s.key) == `"result"` || string(s.key) == `"error"`
			continue
		case s.depth == 1 && c == ',':
			s.endMember()
			continue
		case c == '}' || c == ']':
			if s.depth--; s.depth == 0 {
				s.endMember()
			}
			continue
		}
		if s.depth == 1 && len(s.word) <= maxIDBytes {
			s.word = append(s.word, c)
		}
	}
	return len(part), nil
}

func (s *Sniffer) endMember() {
	value := bytes.Trim(s.word, whiteSpace)
	if s.id == nil && string(s.key) == `"id"` && KeyOf(value) != "" && Validate(value) == nil {
		s.id = value
	}
	s.key, s.word = nil, nil
}

// RequestID returns the id, or nil if there is none or the message is a reply.
func (s *Sniffer) RequestID() []byte {
	if s.isReply {
		return nil
	}
	return s.id
}

// ReplyID returns the id, or nil if there is none or the message is no reply.
func (s *Sniffer) ReplyID() []byte {
	if !s.isReply || !s.isRPC || s.isProse {
		return nil
	}
	return s.id
}
