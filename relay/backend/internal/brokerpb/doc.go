// Package brokerpb holds what the brokers of a cluster send each other. It is generated from broker.proto.
package brokerpb
