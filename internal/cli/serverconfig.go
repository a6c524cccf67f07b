package cli

import (
	"crypto/rand"
	"errors"
	"fmt"
	"net"

	"github.com/spf13/cobra"

	"github.com/racmon/racmon/internal/history/checkpoint"
	"github.com/racmon/racmon/internal/transport/accounts"
	"github.com/racmon/racmon/internal/transport/datadir"
)

func (a *app) serverConfigCommand() *cobra.Command {
	var server accounts.Server
	cmd := &cobra.Command{
		Use:   "server-config",
		Short: "Print the configuration of an outside NATS server",
		Long: `Print a whole nats-server configuration: JetStream with an fsync before each ack,
and an account for each role, with the users of the data directory. It first
creates the default users and the signing key there, if they are missing.`,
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
			users, err := dir.Users()
			if err == nil {
				a.printf("%s", server.Config(users))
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
	cmd.MarkFlagsRequiredTogether("cert", "key")
	cmd.MarkFlagsRequiredTogether("cluster-listen", "route")
	return cmd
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
