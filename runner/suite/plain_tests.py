"""How a test that belongs to no `TestCase` runs, with pytest or without."""

from __future__ import annotations

import inspect
import types
import unittest
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib import import_module

from runner.suite.syntax import names_in

# pytest calls the first pair itself.
PYTEST_HOOKS = ("setup_method",), ("teardown_method",)
OTHER_HOOKS = ("setUp", "setup"), ("tearDown", "teardown")


def is_mixin(owner: type) -> bool:
    """Whether it cannot run alone: a subclass is a `TestCase`, or supplies something that its methods use."""
    used = {name for each in vars(owner).values() if inspect.isfunction(each) for name in names_in(each.__code__)}
    lacking = {name for name in used if getattr(owner, name, None) is None}
    is_abstract = inspect.isabstract(owner) or not getattr(owner, "__test__", True)
    heirs: list[type] = type.__subclasses__(owner)
    for heir in heirs:
        supplies = any(getattr(heir, name, None) is not None for name in lacking)
        if is_abstract or supplies or issubclass(heir, unittest.TestCase):
            return True
        heirs += type.__subclasses__(heir)
    return False


def call_plain_test(function: Callable[[], object]) -> None:
    result = function()
    if inspect.iscoroutine(result):
        import_module("asyncio").run(result)


@contextmanager
def between_hooks(hooks: tuple[tuple[str, ...], ...], instance: object, test: Callable[..., object]) -> Iterator[None]:
    def call(names: tuple[str, ...]) -> None:
        for name in names:
            hook = getattr(instance, name, None)
            # A fixture, or a helper with parameters, may be named `setup` too.
            if isinstance(hook, (types.MethodType, types.FunctionType)) and not hasattr(hook, "_pytestfixturefunction"):
                parameters = inspect.signature(hook).parameters
                if "_method" in name or set(parameters) <= {"method"}:
                    hook(*[test][: len(parameters)])

    before, after = hooks
    call(before)
    try:
        yield
    finally:
        call(after)
