package main

import (
	"errors"
	"fmt"
	"io/fs"
	"os"

	"github.com/spf13/cobra"

	"github.com/bobbin-relay/bobbin/relay/telehash/identity"
)

func newTelehashKeyCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "telehash-key [FILE]",
		Short: "Make the identity that all nodes show to telehash clients",
		Long: `Make a new identity for --telehash-key-file, and write it to a new FILE that only
you can read, or to standard output. Keep it secret, and keep it: clients know the
relay by the hashname that follows from it.`,
		Example: "  bobbin telehash-key telehash.key",
		Args:    wantArguments(0, 1),
		RunE: func(cmd *cobra.Command, args []string) error {
			key := identity.Generate().Marshal()
			if len(args) == 0 || args[0] == "-" {
				_, err := cmd.OutOrStdout().Write(key)
				return err
			}
			return createKeyFile(args[0], key)
		},
	}
}

func createKeyFile(path string, key []byte) error {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if errors.Is(err, fs.ErrExist) {
		return fmt.Errorf("%q exists already, and a new key would lock out the clients of the old one", path)
	}
	if err != nil {
		return err
	}
	_, err = file.Write(key)
	err = errors.Join(err, file.Close())
	if err != nil {
		os.Remove(path)
	}
	return err
}
