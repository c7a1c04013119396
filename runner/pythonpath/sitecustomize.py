"""Makes the standard library work as it does on an ordinary machine. None of this protects anything.

Each module is patched as it is first imported, so that a program which needs none of them starts at once.
"""

from __future__ import annotations

import os
import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

USER, HOST, LOOPBACK = "sandbox", "localhost", "127.0.0.1"
# Under Landlock, a file of this name in the job's folder tells the supervisor what the job was refused.
NEEDS = {
    "needs-tmp": "/tmp or /dev/shm by that name, and not through `tempfile`",
    "needs-lock": "locks between processes that are not forks",
    "needs-terminal": "a terminal",
    "needs-proc": "to read about itself or the machine in /proc",
}
WRITTEN_ARGUMENT = {"os.mkdir": 0, "os.rename": 1, "os.link": 1, "os.symlink": 1, "sqlite3.connect": 0, "open": 0}
IN_PROC = (
    "self/stat",
    "self/fd",
    "self/comm",
    "self/cmdline",
    "self/limits",
    "cpuinfo",
    "meminfo",
    "uptime",
    "loadavg",
)


def job_folder() -> str:
    """Empty unless Landlock confines the job."""
    return os.environ.get("PRISMFLOW_JOB_FOLDER", "")


def note_need(name: str) -> None:
    if folder := job_folder():
        os.close(os.open(f"{folder}/{name}", os.O_CREAT))


def note_refused_paths() -> None:
    folder = job_folder()

    def on_event(event: str, args: tuple[Any, ...]) -> None:
        if event in ("os.listdir", "os.scandir") and str(args[0]).rstrip("/") in ("/tmp", "/dev/shm"):
            note_need("needs-tmp")
        if event not in WRITTEN_ARGUMENT or not isinstance(given := args[WRITTEN_ARGUMENT[event]], (str, os.PathLike)):
            return
        path = str(os.fspath(given))
        if path.startswith("/proc/") and path[6:].replace(str(os.getpid()), "self").startswith(IN_PROC):
            note_need("needs-proc")
        elif path.startswith(("/tmp/", "/dev/shm/")) and not f"{path}/".startswith(f"{folder}/"):
            # No confinement has the folders that are in the host's /tmp.
            is_made = event != "open" or args[2] & os.O_CREAT
            if is_made and os.path.dirname(path.rstrip("/")) in ("/tmp", "/dev/shm") and not folder.startswith(path):
                note_need("needs-tmp")

    def openpty() -> None:
        note_need("needs-terminal")
        raise PermissionError("There is no terminal.")

    if folder:
        sys.addaudithook(on_event)
        vars(os)["openpty"] = openpty


def patch_sockets(module: Any) -> None:
    """The host's own list of names is out of reach."""
    low_level = vars(sys.modules["_socket"])
    own, real = {HOST, module.gethostname().lower()}, low_level.copy()
    found: object = (HOST, [], [LOOPBACK])

    def is_own(host: object) -> bool:
        text = host.decode() if isinstance(host, bytes) else host
        return isinstance(text, str) and text.lower().rstrip(".") in own

    def loopback(family: int) -> str:
        return "::1" if family == module.AF_INET6 else LOOPBACK

    def getaddrinfo(host: object, port: object, family: int = 0, *rest: int, **named: int) -> object:
        return real["getaddrinfo"](loopback(family) if is_own(host) else host, port, family, *rest, **named)

    def with_address(method: Any) -> Any:
        def call(self: Any, *args: Any) -> Any:
            if args and isinstance(args[-1], tuple) and args[-1][:1] in ((HOST,), (module.gethostname(),)):
                args = (*args[:-1], (loopback(self.family), *args[-1][1:]))
            return method(self, *args)

        return call

    lookups: dict[str, Any] = {
        "gethostbyname": lambda host: LOOPBACK if is_own(host) else real["gethostbyname"](host),
        "gethostbyname_ex": lambda host: found if is_own(host) else real["gethostbyname_ex"](host),
        "gethostbyaddr": lambda host: found if is_own(host) or host == LOOPBACK else real["gethostbyaddr"](host),
    }
    low_level.update(lookups, getaddrinfo=getaddrinfo)
    vars(module).update(lookups)
    # These look a name up by themselves.
    for name in ("bind", "connect", "connect_ex", "sendto"):
        setattr(module.socket, name, with_address(getattr(module.socket, name)))


def patch_limits(module: Any) -> None:
    """Asking for more than the job may have gives what it may have."""
    set_limit = module.setrlimit

    def setrlimit(which: int, limits: tuple[int, int]) -> None:
        most = module.getrlimit(which)[1]
        set_limit(which, tuple(most if most >= 0 and not 0 <= each <= most else each for each in limits))

    module.setrlimit = setrlimit


def patch_users(module: Any) -> None:
    def entry(key: object) -> object:
        if key not in (USER, os.getuid()):
            raise KeyError(f"user not found: {key}")
        return module.struct_passwd((USER, "x", os.getuid(), os.getgid(), "", os.environ.get("HOME", "/"), "/bin/sh"))

    module.getpwuid = module.getpwnam = entry


def patch_locks(module: Any) -> None:
    """A named semaphore is a file in /dev/shm. Between forks, one in shared memory does as well."""
    real, kept = module.SemLock, []

    class SemLock:
        SEM_VALUE_MAX, _rebuild = real.SEM_VALUE_MAX, real._rebuild

        def __new__(cls, kind: int, value: int, most: int, name: str, unlink: bool) -> Any:
            if not job_folder() or not unlink:
                note_need("needs-lock")
                return real(kind, value, most, name, unlink)
            import ctypes
            import mmap

            kept.append(mmap.mmap(-1, 64))
            address = ctypes.addressof(ctypes.c_char.from_buffer(kept[-1]))
            ctypes.CDLL(None).sem_init(ctypes.c_void_p(address), 1, value)
            return real._rebuild(address, kind, most, None)

    module.SemLock = SemLock


def patch_shared_memory(module: Any) -> None:
    """Its blocks are files, which can as well be the job's own."""
    if folder := job_folder():
        module.shm_open = lambda name, flags, mode=0o777: os.open(f"{folder}/shm-{name.lstrip('/')}", flags, mode)
        module.shm_unlink = lambda name: os.unlink(f"{folder}/shm-{name.lstrip('/')}")


# Each is taken out as it is applied.
PATCHES: dict[str, Any] = {
    "socket": patch_sockets,
    "resource": patch_limits,
    "pwd": patch_users,
    "grp": lambda module: setattr(module, "getgrgid", lambda gid: module.struct_group((USER, "x", gid, []))),
    "_multiprocessing": patch_locks,
    "_posixshmem": patch_shared_memory,
    "multiprocessing.heap": lambda module: setattr(module.Arena, "_dir_candidates", []),
    # Under Landlock these files can be seen, but not read.
    "mimetypes": lambda module: module.knownfiles.clear(),
}


class PatchOnImport:
    def find_spec(self, name: str, *where: Any) -> Any:
        if not (patch := PATCHES.pop(name, None)):
            return None
        spec: Any = next(filter(None, (finder.find_spec(name, *where) for finder in sys.meta_path)), None)
        if spec is not None:
            spec.loader = PatchingLoader(spec.loader, patch)
        return spec


class PatchingLoader:
    def __init__(self, loader: Any, patch: Any) -> None:
        self.loader, self.patch = loader, patch

    def __getattr__(self, name: str) -> Any:
        return getattr(self.loader, name)

    def exec_module(self, module: Any) -> None:
        self.loader.exec_module(module)
        self.patch(module)


def patch_library() -> None:
    sys.meta_path.insert(0, PatchOnImport())
    for name in PATCHES.keys() & sys.modules.keys():
        PATCHES.pop(name)(sys.modules[name])


if __name__ == "sitecustomize":
    patch_library()
    note_refused_paths()
