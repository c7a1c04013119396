/**
 * A Python program that tries to make every kind of socket, and uses none. It prints those that the sandbox let through
 * to the kernel, whether or not this kernel has them, as "family type protocol".
 */
export const LIST_SOCKETS = `
import ctypes, errno, itertools, json, os
libc, pair, found = ctypes.CDLL(None, use_errno=True), (ctypes.c_int * 2)(), {"socket": [], "socketpair": []}
protocols = (0, 1, 6, 9, 15, 17, 132, 262)
for call, family, kind, protocol in itertools.product(found, range(48), (1, 2, 3, 5), protocols):
    made = getattr(libc, call)(family, kind | os.O_CLOEXEC, protocol, pair)
    if made >= 0 or ctypes.get_errno() not in (errno.EPERM, errno.EACCES, errno.ENOSYS):
        found[call].append(f"{family} {kind} {protocol}")
    if made >= 0:
        for descriptor in [made] if call == "socket" else pair: os.close(descriptor)
libc.syscall(425, 1, bytes(120))
print(json.dumps({**found, "io_uring": errno.errorcode[ctypes.get_errno()]}))
`;

const UNIX = ['1 1 0', '1 2 0', '1 5 0'];
const tcp = (family) => [`${family} 1 0`, `${family} 1 6`];
const udp = (family) => [`${family} 2 0`, `${family} 2 17`];
const NETLINK_ROUTE = ['16 2 0', '16 3 0'];

export const LANDLOCK_SOCKETS = {
  socket: [...UNIX, ...tcp(2), ...tcp(10)],
  socketpair: UNIX,
  io_uring: 'ENOSYS',
};
export const BUBBLEWRAP_SOCKETS = {
  ...LANDLOCK_SOCKETS,
  socket: [...UNIX, ...tcp(2), ...udp(2), ...tcp(10), ...udp(10), ...NETLINK_ROUTE],
};
