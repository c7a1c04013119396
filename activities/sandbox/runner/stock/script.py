"""Runs a program as `python3 FILE` would, but without the packages that are installed beside the interpreter."""

import site
import sys

__import__("sitecustomize")


def run(path: str) -> None:
    site.setquit()
    sys.argv[0] = sys.modules["__main__"].__file__ = path
    with open(path, "rb") as file:
        code = compile(file.read(), path, "exec")
    try:
        exec(code, vars(sys.modules["__main__"]))
    except Exception as error:
        import traceback

        traceback.print_exception(type(error), error, error.__traceback__ and error.__traceback__.tb_next)
        sys.exit(1)
