package e2e

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"net"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/jwt/v2"
	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/nats-io/nkeys"

	"github.com/racmon/racmon/bus"
	"github.com/racmon/racmon/checker"
	"github.com/racmon/racmon/internal/history/checkpoint"
	"github.com/racmon/racmon/streams"
	"github.com/racmon/racmon/test/embeddednats"
	"github.com/racmon/racmon/test/internal/rig"
	"github.com/racmon/racmon/test/internal/topology"
)

// serve runs a NATS server on a configuration file's text.
func serve(t *testing.T, config string) *server.Server {
	t.Helper()
	return topology.Serve(t, rig.File(t, "nats.conf", config))
}

// selfSigned returns a certificate for loopback, which is its own authority.
func selfSigned(t *testing.T) (certFile, keyFile string) {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	must(t, err)
	template := &x509.Certificate{NotAfter: time.Now().Add(time.Hour), IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)}, IsCA: true, BasicConstraintsValid: true}
	cert, err := x509.CreateCertificate(rand.Reader, template, template, &key.PublicKey, key)
	private, keyErr := x509.MarshalPKCS8PrivateKey(key)
	must(t, errors.Join(err, keyErr))
	return rig.File(t, "cert.pem", string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: cert}))),
		rig.File(t, "key.pem", string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: private})))
}

func TestThePrintedConfigurationRunsAClusterWithTLS(t *testing.T) {
	t.Parallel()
	data := t.TempDir()
	cert, key := selfSigned(t)
	addresses, err := topology.FreeAddresses(6)
	must(t, err)
	auditor := rig.Racctl(t, data, "credentials", "add", "auditor", "audit")
	for i := range 3 {
		s := serve(t, rig.Racctl(t, data, "server-config", "--name", fmt.Sprint("n", i), "--listen", addresses[i], "--store-dir", t.TempDir(),
			"--cluster-listen", addresses[3+i], "--route", addresses[3], "--route", addresses[4], "--route", addresses[5],
			"--cert", cert, "--key", key, "--ca", cert))
		if !s.JetStreamConfig().SyncAlways {
			t.Error("the server acknowledges before it syncs")
		}
	}
	via := func(server int, args ...string) []string {
		return append(args, "--server", "tls://"+addresses[server], "--tls-ca", cert)
	}
	rig.Monitor(t, data, via(0, "--streams", "2", "--partitions", "4")...)
	rig.Racctl(t, data, via(1, "run", "../scenarios/paper.yaml")...)
	note := rig.File(t, "note", rig.Racctl(t, data, via(1, "checkpoint")...))
	if got := rig.Racctl(t, data, via(2, "verify", "--creds", auditor, "--checkpoint", note)...); !strings.Contains(got, "7 sessions") {
		t.Error(got)
	}
	if r := rig.Run(t, data, "racctl", "status", "--server", addresses[0]); r.Code == 0 || !strings.Contains(r.Stderr, "certificate") {
		t.Errorf("without the authority's certificate: %+v", r)
	}
	if r := rig.Run(t, data, "racmon", via(0, "--partitions", "8")...); r.Code != 2 || !strings.Contains(r.Stderr, "--partitions 4 --streams 2 --replicas 3") {
		t.Errorf("with another layout: %+v", r)
	}
}

func TestMonitorsShareTheWorkAndHandItOver(t *testing.T) {
	t.Parallel()
	cluster := embeddednats.StartCluster(t, 3)
	client := cluster.Client()
	var sessions []*bus.Session
	for range 12 {
		session := open(t, client, narrowing)
		allowed(t, session, read("/work/hr/pay"))
		sessions = append(sessions, session)
	}
	for monitor := range 2 {
		cluster.StopMonitor(monitor)
		for _, session := range sessions {
			blocked(t, session, write, checker.ActionOK)
			allowed(t, session, read("/work/a"))
		}
	}
}

func TestAMonitorTakesACredentialsFile(t *testing.T) {
	t.Parallel()
	newKey := func(create func() (nkeys.KeyPair, error)) (nkeys.KeyPair, string) {
		pair, _ := create()
		public, err := pair.PublicKey()
		must(t, err)
		return pair, public
	}
	encode := func(claims jwt.Claims, issuer nkeys.KeyPair) string {
		token, err := claims.Encode(issuer)
		must(t, err)
		return token
	}
	operator, operatorKey := newKey(nkeys.CreateOperator)
	account, accountKey := newKey(nkeys.CreateAccount)
	_, systemKey := newKey(nkeys.CreateAccount)
	user, userKey := newKey(nkeys.CreateUser)
	claims := jwt.NewAccountClaims(accountKey)
	// The least that docs/operations.md asks for, in a tier, and with everyone in the one account.
	claims.Limits.JetStreamTieredLimits["R1"] = jwt.JetStreamLimits{
		DiskStorage: 2 << 20, MemoryStorage: 2 << 20, Streams: 8, Consumer: 16, MaxAckPending: 100,
		DiskMaxStreamBytes: 900 << 10, MemoryMaxStreamBytes: 1 << 20, MaxBytesRequired: true,
	}
	s := serve(t, fmt.Sprintf("listen: 127.0.0.1:-1\njetstream {store_dir: %q}\noperator: %q\nsystem_account: %s\nresolver: MEMORY\nresolver_preload {%s: %q, %s: %q}",
		t.TempDir(), encode(jwt.NewOperatorClaims(operatorKey), operator), systemKey,
		accountKey, encode(claims, operator), systemKey, encode(jwt.NewAccountClaims(systemKey), operator)))
	seed, _ := user.Seed()
	creds, err := jwt.FormatUserConfig(encode(jwt.NewUserClaims(userKey), account), seed)
	must(t, err)
	file := rig.File(t, "issuer.admin.creds", "\ufeff"+strings.ReplaceAll(string(creds), "\n", "\r\n"))

	data := t.TempDir()
	key, err := checkpoint.NewKey()
	must(t, err)
	rig.Monitor(t, data, "--server", s.ClientURL(), "--creds", file, "--signing-key", rig.File(t, "signing.key", key))
	flags := []string{"--server", s.ClientURL(), "--creds", file}
	for _, name := range []string{"controller.local.creds", "operator.admin.creds"} {
		flags = append(flags, "--creds", rig.File(t, name, string(creds)))
	}
	for _, command := range [][]string{{"run", "../scenarios/paper.yaml"}, {"close", "--idle", "0s"}, {"archive", t.TempDir() + "/archive"}, {"verify"}, {"status"}} {
		rig.Racctl(t, data, append(command, flags...)...)
	}
}

func TestUnsafeStreamsAreRefused(t *testing.T) {
	t.Parallel()
	url := serve(t, fmt.Sprintf("listen: 127.0.0.1:-1\njetstream {store_dir: %q}", t.TempDir())).ClientURL()
	data := t.TempDir()
	rig.Monitor(t, data, "--server", url)
	session := open(t, rig.Connect(t, bus.Config{URL: url, Controller: bus.Identity{Name: "c"}, Issuer: bus.Identity{Name: "i"}}), narrowing)

	conn, err := nats.Connect(url)
	must(t, err)
	defer conn.Close()
	js, _ := jetstream.New(conn)
	ctx := t.Context()
	ledger, err := streams.Open(ctx, js)
	must(t, err)
	stream, err := js.Stream(ctx, "RAC_ACCEPTED")
	must(t, err)
	update := func(change func(*jetstream.StreamConfig)) {
		config := stream.CachedInfo().Config
		change(&config)
		_, err := js.UpdateStream(ctx, config)
		must(t, err)
	}
	for want, change := range map[string]func(*jetstream.StreamConfig){
		"discard old":          func(c *jetstream.StreamConfig) { c.Discard = jetstream.DiscardOld },
		"max_msgs_per_subject": func(c *jetstream.StreamConfig) { c.MaxMsgsPerSubject = 100 },
		"subjects other than":  func(c *jetstream.StreamConfig) { c.Subjects = []string{"rac.accepted.>"} },
	} {
		update(change)
		if err := ledger.Check(ctx); !errors.Is(err, streams.ErrUnsafe) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}

	update(func(c *jetstream.StreamConfig) { c.MaxAge = time.Hour })
	if r := rig.Run(t, data, "racmon", "--server", url); r.Code != 1 || !strings.Contains(r.Stderr, "RAC_ACCEPTED has max_age") {
		t.Errorf("a new monitor: %+v", r)
	}
	rig.Eventually(t, func() error { // and the running one stops deciding
		if _, err := session.Check(ctx, read("/work/a")); !errors.Is(err, bus.ErrUnavailable) || !strings.Contains(err.Error(), "max_age") {
			return fmt.Errorf("a call got %w", err)
		}
		return nil
	})
}
