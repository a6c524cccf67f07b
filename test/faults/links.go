//go:build unix

package main

import (
	"io"
	"net"
	"sync"
	"sync/atomic"
)

// links are the connections of one side, controllers or monitors, to the
// servers. They can be cut, or made deaf.
type links struct {
	mu   sync.Mutex
	open []*link
}

type link struct {
	net.Conn
	deaf atomic.Bool
}

// Dial implements nats.CustomDialer.
func (ls *links) Dial(network, address string) (net.Conn, error) {
	conn, err := net.Dial(network, address)
	if err != nil {
		return nil, err
	}
	l := &link{Conn: conn}
	ls.mu.Lock()
	defer ls.mu.Unlock()
	ls.open = append(ls.open, l)
	return l, nil
}

// Read drops what the server sends while the link is deaf.
func (l *link) Read(p []byte) (int, error) {
	for {
		if n, err := l.Conn.Read(p); err != nil {
			return 0, err
		} else if !l.deaf.Load() {
			return n, nil
		}
	}
}

// deafen lets requests through and loses the answers, until the links are cut.
func (ls *links) deafen() {
	ls.mu.Lock()
	defer ls.mu.Unlock()
	for _, l := range ls.open {
		l.deaf.Store(true)
	}
}

func (ls *links) cut() {
	ls.mu.Lock()
	defer ls.mu.Unlock()
	for _, l := range ls.open {
		_ = l.Close() // it may be closed already
	}
	ls.open = nil
}

// proxy returns an address that passes other processes' connections to a server, over these links.
func (ls *links) proxy(server string) (address string, stop func(), err error) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return "", nil, err
	}
	pipe := func(to, from net.Conn) {
		_, _ = io.Copy(to, from) // any end is a cut
		_, _ = to.Close(), from.Close()
	}
	go func() {
		for near, err := listener.Accept(); err == nil; near, err = listener.Accept() {
			if far, err := ls.Dial("tcp", server); err != nil {
				_ = near.Close()
			} else {
				go pipe(near, far)
				go pipe(far, near)
			}
		}
	}()
	return listener.Addr().String(), func() { _ = listener.Close() }, nil
}
