package tests

import (
	"runtime"
	"syscall"
	"testing"
	"unsafe"

	"golang.org/x/sys/unix"
)

// forbidIPv6 has the kernel refuse IPv6 sockets, as it does after booting with
// ipv6.disable=1, to every process that this goroutine starts from now on. The
// filter belongs to the goroutine's thread, which ends with it.
func forbidIPv6(t *testing.T) {
	t.Helper()
	runtime.LockOSThread()
	const load, unless, answer = unix.BPF_LD | unix.BPF_W | unix.BPF_ABS, unix.BPF_JMP | unix.BPF_JEQ, unix.BPF_RET
	const callOffset, firstArgumentOffset = 0, 16
	filter := []unix.SockFilter{
		{Code: load, K: callOffset}, {Code: unless, K: unix.SYS_SOCKET, Jf: 3},
		{Code: load, K: firstArgumentOffset}, {Code: unless, K: unix.AF_INET6, Jf: 1},
		{Code: answer, K: unix.SECCOMP_RET_ERRNO | uint32(unix.EAFNOSUPPORT)},
		{Code: answer, K: unix.SECCOMP_RET_ALLOW},
	}
	program := &unix.SockFprog{Len: uint16(len(filter)), Filter: &filter[0]}
	if err := unix.Prctl(unix.PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0); err != nil {
		t.Skipf("no seccomp: %v", err)
	}
	if _, _, failure := unix.Syscall(unix.SYS_PRCTL, unix.PR_SET_SECCOMP, unix.SECCOMP_MODE_FILTER, uintptr(unsafe.Pointer(program))); failure != 0 {
		t.Skipf("no seccomp: %v", failure)
	}
}

func TestNetnsLANWithoutIPv6Sockets(t *testing.T) {
	t.Parallel()
	l := newLab(t)
	a, b := l.on("lan", "10.0.0.2"), l.on("lan", "10.0.0.3")
	forbidIPv6(t)
	a.invite("club", "--lan")
	alice, bob := a.join("alice", "--lan"), b.join("bob", "--lan")
	meet(alice, bob)
	if long {
		expectReport(t, a.run("doctor", "--lan"), 0, "Found and reached 1 member")
	}
	if err := alice.command.Process.Signal(syscall.SIGTERM); err != nil {
		t.Fatal(err)
	}
	if status := alice.wait(); status != 0 {
		t.Errorf("after SIGTERM the status is %d", status)
	}
}
