package clients

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"net"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/racmon/racmon/internal/transport/wire"
)

// A proxy stands between a client and the test's own server, and loses or
// changes messages. It passes on all else, so the server still answers pings.
type proxy struct {
	url string

	mu    sync.Mutex
	fault fault
}

// A fault's functions may be nil, and are called one at a time.
type fault struct {
	// request reports whether a body gets through.
	request func(body []byte) bool
	// reply returns what the client gets in place of a reply. Nil is garbage.
	reply func(r wire.Reply) []*wire.Reply
}

func (p *proxy) set(f fault) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.fault = f
}

// newProxy asks for the server's URL at each connection.
func newProxy(t *testing.T, server func() (string, error)) *proxy {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	t.Cleanup(func() { listener.Close() })
	p := &proxy{url: "nats://" + listener.Addr().String()}
	go func() {
		for {
			near, err := listener.Accept()
			if err != nil {
				return
			}
			url, _ := server() // without one, the dial fails
			far, err := net.Dial("tcp", strings.TrimPrefix(url, "nats://"))
			if err != nil {
				near.Close()
				continue
			}
			go p.relay(far, near)
			go p.relay(near, far)
		}
	}()
	return p
}

func (p *proxy) relay(to, from net.Conn) {
	defer to.Close()
	defer from.Close()
	for in := bufio.NewReader(from); ; {
		line, err := in.ReadString('\n')
		if err != nil {
			return
		}
		frames, words := []byte(line), strings.Fields(line)
		if verb := words[0]; verb == "HPUB" || verb == "MSG" || verb == "HMSG" {
			total, _ := strconv.Atoi(words[len(words)-1])
			payload := make([]byte, total+2)
			if _, err := io.ReadFull(in, payload); err != nil {
				return
			}
			body := payload[:total]
			if verb != "MSG" {
				headers, _ := strconv.Atoi(words[len(words)-2])
				body = body[headers:]
			}
			frames = p.alter(words, body, append(frames, payload...))
		}
		if _, err := to.Write(frames); err != nil {
			return
		}
	}
}

func (p *proxy) alter(words []string, body, frame []byte) (frames []byte) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if words[0] == "HPUB" && p.fault.request != nil && !p.fault.request(body) {
		return nil
	} else if words[0] == "HPUB" || p.fault.reply == nil {
		return frame
	}
	encoding := wire.Msgpack
	if bytes.HasPrefix(body, []byte("{")) {
		encoding = wire.JSON
	}
	reply, err := wire.DecodeReply(encoding, body)
	if err != nil {
		panic(err)
	}
	for _, r := range p.fault.reply(*reply) {
		bodies := [][]byte{nil, []byte("null"), []byte(`["allow"]`), []byte(`{"id":{},"session":[],"digest":1}`), body[:len(body)/2], {0xff}}
		if r != nil {
			body, err := wire.EncodeReply(encoding, r)
			if bodies = [][]byte{body}; err != nil {
				panic(err)
			}
		}
		for _, body := range bodies {
			frames = fmt.Appendf(frames, "MSG %s %s %d\r\n%s\r\n", words[1], words[2], len(body), body)
		}
	}
	return frames
}
