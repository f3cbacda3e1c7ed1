// Package aio writes to many sockets with one system call, on Linux.
//
// It uses io_submit, because the default seccomp profiles of containers allow
// that and forbid io_uring. On a non-blocking socket the call is synchronous:
// the kernel makes each write before it returns.
package aio
