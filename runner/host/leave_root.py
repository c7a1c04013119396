"""Arguments: UID PATH... -- COMMAND...

Runs COMMAND as an ordinary user, because the process limit does not bind root. That user cannot
enter root's home, where bwrap or Python may be. So in a private mount namespace each closed folder
is covered with an open one that holds only the PATHs. The host sees no change.
"""

from __future__ import annotations

import os
import sys

from runner.confine.kernel import bind, check, libc, mount

CLONE_NEWNS, CLONE_NEWUSER = 0x20000, 0x10000000
MS_RECURSIVE_SLAVE = 0x84000


def closed_folder_above(path: str) -> str | None:
    parts = path.split("/")
    folders = ("/".join(parts[:end]) for end in range(2, len(parts)))
    return next((folder for folder in folders if not os.stat(folder).st_mode & 0o001), None)


def enter_mount_namespace() -> None:
    if libc.unshare(CLONE_NEWNS) == 0:
        return
    # Root in a container may not mount, except in a user namespace, whose ids are mapped from outside.
    entered, announce = os.pipe()
    if os.fork() == 0:
        os.close(announce)
        if os.read(entered, 1):
            for name in ("uid_map", "gid_map"):
                with open(f"/proc/self/{name}") as own, open(f"/proc/{os.getppid()}/{name}", "w") as new:
                    new.write("".join(f"{first} {first} {count}\n" for first, _, count in map(str.split, own)))
        os._exit(0)
    check(libc.unshare(CLONE_NEWUSER | CLONE_NEWNS), "cannot create a namespace")
    os.write(announce, b".")
    os.wait()


def open_up(paths: list[str]) -> None:
    closed = {path: folder for path in sorted(paths) if (folder := closed_folder_above(path))}
    if not closed:
        return
    enter_mount_namespace()
    mount("none", "/", None, MS_RECURSIVE_SLAVE)
    sources = {path: f"/proc/self/fd/{os.open(path, os.O_PATH)}" for path in closed}
    for folder in set(closed.values()):
        mount("tmpfs", folder, b"tmpfs", 0)
    for path, source in sources.items():
        bind(source, path)


def main() -> None:
    user, end = int(sys.argv[1]), sys.argv.index("--")
    paths, command = sys.argv[2:end], sys.argv[end + 1 :]
    os.umask(0o022)
    try:
        open_up(list({*paths, *map(os.path.realpath, paths)}))
        os.setgroups([])
        os.setgid(user)
        os.setuid(user)
        os.execve(command[0], command, {})
    except OSError as error:
        sys.exit(f"cannot run {command[0]} as user {user}: {error}")
