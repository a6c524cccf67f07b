package cli

import (
	"cmp"
	"crypto/rand"
	"errors"
	"fmt"
	"net"

	"github.com/nats-io/nkeys"
	"github.com/spf13/cobra"

	"github.com/racmon/racmon/internal/base/size"
	"github.com/racmon/racmon/internal/base/textfile"
	"github.com/racmon/racmon/internal/history/checkpoint"
	"github.com/racmon/racmon/internal/transport/accounts"
	"github.com/racmon/racmon/internal/transport/datadir"
)

func (a *app) serverConfigCommand() *cobra.Command {
	var server accounts.Server
	var mode jwtMode
	cmd := &cobra.Command{
		Use:   "server-config",
		Short: "Print the configuration of an outside NATS server",
		Long: `Print a whole nats-server configuration: JetStream with an fsync before each ack,
and an account for each role, with the users of the data directory. It first
creates the default users and the signing key there, if they are missing.

With --jwt the accounts are JWTs, for NATS's operator mode. It then also writes
ROLE.NAME.creds for each user, and each account's JWT under jwt/, to push to a
resolver that you have.`,
		Example: `  racctl server-config > nats.conf
  racctl server-config --name nats-1 --listen 0.0.0.0:4222 --cluster-listen 0.0.0.0:6222 \
    --route nats-1:6222 --route nats-2:6222 --route nats-3:6222 \
    --cert nats-1.pem --key nats-1.key --ca ca.pem > nats-1.conf`,
		Args: arguments(0, 0),
		RunE: func(cmd *cobra.Command, _ []string) error {
			if err := checkServer(server); err != nil {
				return usageError(cmd, err)
			}
			dir, err := a.dir()
			if err != nil {
				return err
			}
			if server.ClusterListen != "" {
				server.RouteSecret, err = dir.Secret(datadir.RouteSecretFile, func() (string, error) { return rand.Text(), nil })
			}
			_, keyErr := dir.Secret(datadir.SigningKeyFile, checkpoint.NewKey)
			if err := errors.Join(err, keyErr, dir.AddDefaultUsers()); err != nil {
				return err
			}
			text, err := mode.accounts(dir)
			if err == nil {
				a.printf("%s", server.Config(text))
			}
			return err
		},
	}
	flags := cmd.Flags()
	flags.StringVar(&server.Name, "name", "nats-1", "the server's `NAME`, unique in its cluster")
	flags.StringVar(&server.Listen, "listen", "127.0.0.1:4222", "the `HOST:PORT` for clients")
	flags.StringVar(&server.StoreDir, "store-dir", "/var/lib/nats", "the `DIR` for JetStream's files")
	flags.StringVar(&server.ClusterListen, "cluster-listen", "", "the `HOST:PORT` for the cluster's other servers")
	flags.StringArrayVar(&server.Routes, "route", nil, "a cluster member's --cluster-listen `HOST:PORT`; repeatable")
	flags.StringVar(&server.Cert, "cert", "", "the server's TLS certificate `FILE`")
	flags.StringVar(&server.Key, "key", "", "that certificate's key `FILE`")
	flags.StringVar(&server.CA, "ca", "", "the `FILE` of the authority that signed the members' certificates")
	flags.BoolVar(&mode.on, "jwt", false, "use NATS's operator mode")
	flags.StringVar(&mode.keyFile, "jwt-key", "", "sign the accounts with the seed in this `FILE`: your NATS operator's, or one of its signing keys; implies --jwt")
	flags.Var(size.Flag(&mode.disk), "jwt-disk", "limit the ledger's account to this many `BYTES` on disk, over all replicas; implies --jwt")
	flags.Var(size.Flag(&mode.memory), "jwt-memory", "limit it to this many `BYTES` of memory; implies --jwt")
	flags.BoolVar(&mode.required, "jwt-max-bytes-required", false, "have it require a limit on every stream; implies --jwt")
	cmd.MarkFlagsRequiredTogether("cert", "key")
	cmd.MarkFlagsRequiredTogether("cluster-listen", "route")
	return cmd
}

type jwtMode struct {
	on, required bool
	keyFile      string
	disk, memory int64
}

// accounts returns the part of the configuration that has the accounts.
func (m jwtMode) accounts(dir datadir.Dir) (string, error) {
	if m == (jwtMode{}) {
		users, err := dir.Users()
		return accounts.Config(users), err
	}
	key, err := m.key(dir)
	if err != nil {
		return "", err
	}
	authority, err := dir.Authority()
	if err != nil {
		return "", err
	}
	limits := &authority.Limits
	authority.Key, limits.DiskStorage, limits.MemoryStorage, limits.MaxBytesRequired = key, cmp.Or(m.disk, limits.DiskStorage), cmp.Or(m.memory, limits.MemoryStorage), m.required
	for _, name := range accounts.Names() {
		token, err := authority.Account(name)
		if err == nil {
			err = dir.Write("jwt/"+name+".jwt", token)
		}
		if err != nil {
			return "", err
		}
	}
	if err := dir.Sign(authority); err != nil {
		return "", err
	}
	return authority.Config()
}

func (m jwtMode) key(dir datadir.Dir) (nkeys.KeyPair, error) {
	if m.keyFile == "" {
		return dir.OperatorKey()
	}
	text, err := textfile.Read(m.keyFile, 1<<20)
	if err != nil {
		return nil, err
	}
	key, err := nkeys.ParseDecoratedNKey(text)
	if err != nil || nkeys.CompatibleKeyPair(key, nkeys.PrefixByteOperator) != nil {
		return nil, fmt.Errorf("%s is not the seed of a NATS operator, which starts with SO", m.keyFile)
	}
	return key, nil
}

func checkServer(server accounts.Server) error {
	addresses := append([]string{server.Listen}, server.Routes...)
	if server.ClusterListen != "" {
		addresses = append(addresses, server.ClusterListen)
	}
	for _, address := range addresses {
		if _, _, err := net.SplitHostPort(address); err != nil {
			return fmt.Errorf("%q is not HOST:PORT", address)
		}
	}
	return nil
}
