// Package aio writes to many sockets with one system call, on Linux.
//
// It uses io_submit, which the default seccomp profiles of containers allow,
// as they do not io_uring. On a non-blocking socket there is nothing
// asynchronous about it: the kernel makes each write before the call returns.
package aio
