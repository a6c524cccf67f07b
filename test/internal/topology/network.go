package topology

import (
	"bufio"
	"bytes"
	"io"
	"net"
	"sync"
)

// A Network carries the routes between servers, and can hold up what one sends
// to another. As on a real network, no connection is closed by that, and what was
// held up arrives late.
type Network struct {
	mu        sync.Mutex
	changed   *sync.Cond
	blocked   map[[2]int]bool
	listeners []net.Listener // by server
	// dialer says which server has sent the first line of a route.
	dialer func(greeting []byte) (server int, ok bool)
}

func newNetwork() *Network {
	n := &Network{blocked: map[[2]int]bool{}}
	n.changed = sync.NewCond(&n.mu)
	return n
}

// Block holds up all that one server sends to another.
func (n *Network) Block(from, to int) {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.blocked[[2]int{from, to}] = true
}

// Heal lets everything through again.
func (n *Network) Heal() {
	n.mu.Lock()
	defer n.mu.Unlock()
	clear(n.blocked)
	n.changed.Broadcast()
}

// route returns where the others dial a server that listens at address.
func (n *Network) route(to int, address string) (string, error) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return "", err
	}
	n.listeners = append(n.listeners, listener)
	go func() {
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			go n.connect(conn, to, address)
		}
	}()
	return listener.Addr().String(), nil
}

func (n *Network) connect(near net.Conn, to int, address string) {
	defer near.Close()
	in := bufio.NewReader(near)
	greeting, _ := in.ReadBytes('\n') // a server that is not known is turned away, and dials again
	from, known := n.dialer(greeting)
	if !known {
		return
	}
	if far, err := net.Dial("tcp", address); err == nil {
		go n.carry(far, io.MultiReader(bytes.NewReader(greeting), in), [2]int{from, to})
		n.carry(near, far, [2]int{to, from})
	}
}

func (n *Network) carry(to net.Conn, from io.Reader, way [2]int) {
	defer to.Close()
	buffer := make([]byte, 64<<10)
	for {
		size, err := from.Read(buffer)
		n.mu.Lock()
		for n.blocked[way] {
			n.changed.Wait()
		}
		n.mu.Unlock()
		if _, failure := to.Write(buffer[:size]); err != nil || failure != nil {
			return
		}
	}
}

func (n *Network) close() {
	n.Heal()
	for _, listener := range n.listeners {
		_ = listener.Close() // it only accepts
	}
}
