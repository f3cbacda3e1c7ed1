//go:build !unix

package node

// descriptorLimit returns 0: only Unix has such a limit.
func descriptorLimit() int { return 0 }
