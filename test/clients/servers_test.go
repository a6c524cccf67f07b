package clients

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"errors"
	"fmt"
	"net"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/jwt/v2"
	"github.com/nats-io/nkeys"

	"github.com/racmon/racmon/internal/transport/datadir"
	"github.com/racmon/racmon/test/embeddednats"
	"github.com/racmon/racmon/test/internal/rig"
	"github.com/racmon/racmon/test/internal/topology"
)

func TestAClientLeavesAServerThatOnlyAnswersPings(t *testing.T) {
	t.Parallel()
	cluster := embeddednats.StartCluster(t, 1)
	first, _, _ := strings.Cut(cluster.Config().URL, ",")
	for name := range strings.SplitSeq(*names, ",") {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			p := newProxy(t, func() (string, error) { return first, nil })
			k := &task{t: t, do: start(t, name), data: cluster.Dir()}
			k.connect(p.url, patient) // it learns of the others
			k.open().ok(call("read_doc", salaries))
			p.set(fault{request: func([]byte) bool { return false }})
			k.blocked(call("write_doc", notes), "ActionOK")
		})
	}
}

func TestWrongCredentialsAndAbsentServers(t *testing.T) {
	each(t, func(t *testing.T, do client) {
		k := local(t, do)
		url, err := datadir.Dir(k.data).Address()
		must(t, err)
		seed, err := os.ReadFile(credentials(k.data)[0])
		must(t, err)
		stranger, err := nkeys.CreateUser()
		must(t, err)
		strangers, err := stranger.Seed()
		must(t, err)
		as := func(name string, seed []byte) command {
			return command{Op: "connect", Servers: url, Credentials: []string{rig.File(t, name, string(seed))}, Millis: patient}
		}
		k.fails(as("controller.local.nk", strangers), "refused", "does not accept these credentials")
		k.fails(as("controller.local.nk", []byte("hello")), "refused", "neither an nkey seed nor")
		wide := []byte{0xff, 0xfe} // as PowerShell saves it
		for _, b := range seed {
			wide = append(wide, b, 0)
		}
		k.ok(as("controller.Other.nk", wide))
		k.fails(call("read_doc", notes), "refused", "not those of the controller")

		closed, err := topology.FreeAddresses(1)
		must(t, err)
		k.fails(command{Op: "connect", Servers: closed[0], Credentials: credentials(k.data), Millis: patient}, "unavailable", "")
		k.connect("nats://"+closed[0]+","+url, patient)
		k.ok(call("read_doc", notes))
	})
}

func TestTLSAndACredentialsFile(t *testing.T) {
	each(t, func(t *testing.T, do client) {
		cert, key := selfSigned(t)
		config, creds := operatorMode(t)
		url := topology.Serve(t, rig.File(t, "nats.conf", fmt.Sprintf("%s\ntls {cert_file: %q, key_file: %q, timeout: 30}", config, cert, key))).ClientURL()
		files := []string{rig.File(t, "controller.c.creds", creds), rig.File(t, "issuer.i.creds", "\ufeff"+strings.ReplaceAll(creds, "\n", "\r\n"))}
		k := &task{t: t, do: do, data: t.TempDir()}
		rig.Monitor(t, k.data, "--server", url, "--creds", files[0], "--tls-ca", cert)

		k.fails(command{Op: "connect", Servers: url, Credentials: files, Millis: patient}, "unavailable", "certificate")
		k.ok(command{Op: "connect", Servers: url, Credentials: files, CA: cert, Millis: patient})
		k.open().ok(call("read_doc", salaries))
		k.blocked(call("write_doc", notes), "ActionOK")

		plain := topology.Serve(t, rig.File(t, "nats.conf", "listen: 127.0.0.1:-1")).Addr().String()
		k.fails(command{Op: "connect", Servers: "tls://" + plain, Credentials: files, Millis: patient}, "unavailable", "")
	})
}

// selfSigned returns a certificate for loopback, which is its own authority.
func selfSigned(t *testing.T) (certFile, keyFile string) {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	must(t, err)
	template := &x509.Certificate{
		Subject: pkix.Name{CommonName: "test"}, IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)},
		NotBefore: time.Now().Add(-time.Hour), NotAfter: time.Now().Add(time.Hour),
		IsCA: true, BasicConstraintsValid: true, KeyUsage: x509.KeyUsageCertSign | x509.KeyUsageDigitalSignature,
	}
	cert, err := x509.CreateCertificate(rand.Reader, template, template, &key.PublicKey, key)
	private, keyErr := x509.MarshalPKCS8PrivateKey(key)
	must(t, errors.Join(err, keyErr))
	file := func(kind string, der []byte) string {
		return rig.File(t, "file.pem", string(pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: der})))
	}
	return file("CERTIFICATE", cert), file("PRIVATE KEY", private)
}

// operatorMode returns a server's configuration, and the credentials of its one user.
func operatorMode(t *testing.T) (config, creds string) {
	newKey := func(prefix nkeys.PrefixByte) (nkeys.KeyPair, string) {
		pair, err := nkeys.CreatePair(prefix)
		must(t, err)
		public, err := pair.PublicKey()
		must(t, err)
		return pair, public
	}
	encode := func(claims jwt.Claims, issuer nkeys.KeyPair) string {
		token, err := claims.Encode(issuer)
		must(t, err)
		return token
	}
	operator, operatorKey := newKey(nkeys.PrefixByteOperator)
	account, accountKey := newKey(nkeys.PrefixByteAccount)
	_, systemKey := newKey(nkeys.PrefixByteAccount)
	user, userKey := newKey(nkeys.PrefixByteUser)
	claims := jwt.NewAccountClaims(accountKey)
	claims.Limits.DiskStorage, claims.Limits.MemoryStorage = jwt.NoLimit, jwt.NoLimit
	seed, err := user.Seed()
	must(t, err)
	file, err := jwt.FormatUserConfig(encode(jwt.NewUserClaims(userKey), account), seed)
	must(t, err)
	return fmt.Sprintf("listen: 127.0.0.1:-1\njetstream {store_dir: %q}\noperator: %q\nsystem_account: %s\nresolver: MEMORY\nresolver_preload {%s: %q, %s: %q}",
		t.TempDir(), encode(jwt.NewOperatorClaims(operatorKey), operator), systemKey,
		accountKey, encode(claims, operator), systemKey, encode(jwt.NewAccountClaims(systemKey), operator)), string(file)
}
