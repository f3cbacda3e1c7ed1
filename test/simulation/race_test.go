//go:build race

package simulation

// The race detector makes a seed twenty times slower, and a seed has only one
// goroutine. So .ci/run runs the usual number of seeds a second time, without it.
const defaultSeeds = 20
