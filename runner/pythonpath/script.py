"""Runs a program as `python3 FILE` would, but without the packages that are installed beside the interpreter."""

import site
import sys

# Loading the patches takes longer than most programs run, so only one that could need them gets them.
NEED_PATCHES = b"resource socket multiprocessing concurrent pwd grp getpass pathlib mimetypes".split()


def run(path: str) -> None:
    site.setquit()
    sys.argv[0] = sys.modules["__main__"].__file__ = path
    with open(path, "rb") as file:
        source = file.read()
    if any(word in source for word in NEED_PATCHES):
        __import__("sitecustomize")
    code = compile(source, path, "exec")
    try:
        exec(code, vars(sys.modules["__main__"]))
    except Exception as error:
        import traceback

        traceback.print_exception(type(error), error, error.__traceback__ and error.__traceback__.tb_next)
        sys.exit(1)
