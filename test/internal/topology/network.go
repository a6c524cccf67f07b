package topology

import (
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
	listeners []net.Listener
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

func (n *Network) listen(serve func(net.Conn)) (string, error) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return "", err
	}
	n.listeners = append(n.listeners, listener)
	go func() {
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			go serve(conn)
		}
	}()
	return listener.Addr().String(), nil
}

// route returns where one server dials another, which listens at address.
func (n *Network) route(from, to int, address string) (string, error) {
	return n.listen(func(near net.Conn) {
		defer near.Close()
		if far, err := net.Dial("tcp", address); err == nil {
			go n.carry(far, near, [2]int{from, to})
			n.carry(near, far, [2]int{to, from})
		}
	})
}

func (n *Network) carry(to, from net.Conn, way [2]int) {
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
