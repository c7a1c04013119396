"""Has pytest collect and run a suite's tests. Each is handed over as a test of unittest's, to be recorded as any is.

pytest reads no file: no conftest.py, no settings and no installed plugin. The suite itself is only in memory.
"""

from __future__ import annotations

import builtins
import inspect
import os
import sys
import types
import unittest
from collections.abc import Iterator
from functools import cached_property, partial
from importlib import import_module
from pathlib import Path
from time import thread_time
from typing import Any

from runner.suite.describe import clip, is_failed_assertion, one_line
from runner.suite.journal import Journal
from runner.suite.plain_tests import OTHER_HOOKS, between_hooks, call_plain_test, is_mixin
from runner.suite.recorder import EXPECTED_TO_FAIL, Recorder, Tests
from runner.suite.source import SUITE_FILE, SuiteSource

globals()["__builtins__"] = dict(vars(builtins))

OPTIONS = (
    f"-c {os.devnull} --rootdir=. --noconftest -qq -s --tb=no --assert=plain "
    "-p no:cacheprovider -p no:faulthandler -p no:nose -o empty_parameter_set_mark=fail_at_collect"
).split()
OLDEST_VERSION = 7
FRAMES_OF_PYTEST = 60
NAME_CHARACTERS = 150
DEFINE_IT = "Define it in the suite, or list its plugin under `packages` and name it in `pytest_plugins`."


class FixtureError(Exception):
    pass


class Pytest:
    """A session, and the plugin that follows it. It must start before the solution loads, which could steer it."""

    def __init__(self, journal: Journal) -> None:
        self.journal, self.is_sealed = journal, False
        self.tests: Tests = {}
        self.foreign: set[str] = set()
        self.error: BaseException | None = None
        self.reports: list[tuple[Any, BaseException | None]] = []
        started = thread_time()
        os.environ["PYTEST_DISABLE_PLUGIN_AUTOLOAD"] = "1"
        try:
            self.pytest = import_module("pytest")
            if self.pytest.version_tuple[0] < OLDEST_VERSION:
                raise ImportError(f"pytest {self.pytest.__version__} is too old")
            # `pytest.main` would keep the run to itself, and turn every fault into an exit code.
            config = import_module("_pytest.config")._prepareconfig(OPTIONS, [self])
            config._do_configure()
            self.session = self.pytest.Session.from_config(config)
            config.hook.pytest_sessionstart(session=self.session)
        except Exception as error:
            journal.finish("no_pytest", one_line(error))
        # As with `unittest.main`, a call without a guard has nothing to do.
        vars(self.pytest)["main"] = lambda *_, **__: 0
        sys.setrecursionlimit(sys.getrecursionlimit() + FRAMES_OF_PYTEST)
        self.is_sealed = True
        journal.meter.allow(thread_time() - started)

    def find_tests(self, suite: types.ModuleType, source: SuiteSource) -> Tests:
        class Module(self.pytest.Module):  # type: ignore[name-defined, misc]
            def _getobj(self) -> types.ModuleType:
                return suite

        started = thread_time()
        # None of the solution's objects may be taken for a test, or for a fixture, which pytest looks for with `dir`.
        theirs = {id(value) for value in vars(sys.modules["solution"]).values()}
        self.foreign = {name for name, value in vars(suite).items() if id(value) in theirs}
        self.foreign.update(source.subjects, source.free_names)
        vars(suite)["__dir__"] = lambda: vars(suite).keys() - self.foreign
        self.is_sealed = False
        self.session.config.pluginmanager.consider_module(suite)
        self.is_sealed = True
        self.session.items = list(self.items_of(Module.from_parent(self.session, path=Path(SUITE_FILE).absolute())))
        for item in self.session.items:
            # pytest's own account of a failure is never read, and costs more than most tests.
            item.repr_failure = lambda _: ""
            # The first two are the session and the module.
            name = clip(".".join(node.name for node in item.listchain()[2:]), NAME_CHARACTERS)
            self.tests[f"{name} ({len(self.tests) + 1})" if name in self.tests else name] = PytestTest(self, item)
        self.journal.meter.allow(thread_time() - started)
        return self.tests

    def items_of(self, node: Any) -> Iterator[Any]:
        for child in node.collect():
            yield from [child] if isinstance(child, self.pytest.Item) else self.items_of(child)

    @cached_property
    def next_items(self) -> dict[Any, Any]:
        """pytest keeps the fixtures that the next test needs. Tests may be taken out until the first one runs."""
        items = [test.item for test in self.tests.values() if isinstance(test, PytestTest)]
        return dict(zip(items, items[1:]))

    def run(self, item: Any) -> list[tuple[Any, BaseException | None]]:
        """A report on each phase and subtest, with what it raised."""
        self.reports, started = [], thread_time()
        item.ihook.pytest_runtest_protocol(item=item, nextitem=self.next_items.get(item))
        in_test = sum(report.duration for report, _ in self.reports if report.when == "call")
        self.journal.meter.allow(max(0.0, thread_time() - started - in_test))
        return self.reports

    def pytest_plugin_registered(self) -> None:
        if self.is_sealed:
            self.journal.finish("stop", "tampering", "The solution added a plugin to pytest.", "")

    def pytest_pycollect_makeitem(self, collector: Any, name: str, obj: object) -> list[Any] | None:
        if name in self.foreign and isinstance(collector, self.pytest.Module):
            return []
        return [] if isinstance(obj, type) and not issubclass(obj, unittest.TestCase) and is_mixin(obj) else None

    def pytest_fixture_setup(self, fixturedef: Any) -> None:
        if inspect.iscoroutinefunction(fixturedef.func) or inspect.isasyncgenfunction(fixturedef.func):
            raise FixtureError(f"The fixture `{fixturedef.argname}` is asynchronous. Await its work in the test.")

    def pytest_pyfunc_call(self, pyfuncitem: Any) -> bool:
        arguments = {name: pyfuncitem.funcargs[name] for name in pyfuncitem._fixtureinfo.argnames}
        with between_hooks(OTHER_HOOKS, pyfuncitem.instance, pyfuncitem.obj):
            call_plain_test(partial(pyfuncitem.obj, **arguments))
        return True

    def pytest_runtest_makereport(self, call: Any) -> None:
        self.error = call.excinfo.value if call.excinfo else None
        if isinstance(self.error, self.pytest.FixtureLookupError):
            self.error = FixtureError(f"There is no fixture `{self.error.argname}`. {DEFINE_IT}")

    def pytest_runtest_logreport(self, report: Any) -> None:
        self.reports.append((report, self.error))


class PytestTest(unittest.TestCase):
    def __init__(self, session: Pytest, item: Any) -> None:
        super().__init__()
        self.session, self.item = session, item
        self.origin = item.cls, item.originalname

    def run(self, result: Any = None) -> None:
        result.startTest(self)
        result.has_parameters = hasattr(self.item, "callspec")
        # Before version 9, pytest has no subtests, and the first that is skipped or fails would end the test.
        if not hasattr(self.item, "addSubTest") and not self.item.get_closest_marker("xfail"):
            self.item.addSubTest, self.item.failfast = partial(self.record_subtest, result), False
        for report, error in self.session.run(self.item):
            self.record(result, report, error)
        result.stopTest(self)

    def record_subtest(self, result: Recorder, _: unittest.TestCase, subtest: Any, err: Any) -> None:
        if err and issubclass(err[0], (self.session.pytest.skip.Exception, self.session.pytest.xfail.Exception)):
            result.addSkip(self, str(err[1]))
        else:
            result.addSubTest(self, subtest, err)

    def record(self, result: Recorder, report: Any, error: BaseException | None) -> None:
        if hasattr(report, "wasxfail"):
            self.record_expected_failure(result, error)
        elif report.skipped:
            result.addSkip(self, str(error))
        elif report.failed and error is not None:
            result.note_error(self, "failed" if is_failed_assertion(error) else "errored", error)
        elif report.failed:
            result.addUnexpectedSuccess(self)
        elif report.when == "call":
            result.addSuccess(self)

    def record_expected_failure(self, result: Recorder, error: BaseException | None) -> None:
        """Unless the mark is strict or says what may be raised, no outcome fails the test, so it tells nothing."""
        marks = list(self.item.iter_markers("xfail"))
        if getattr(self.item.obj, "__unittest_expecting_failure__", False):
            result.addSuccess(self)
        elif isinstance(error, self.session.pytest.xfail.Exception):
            result.addSkip(self, str(error))
        elif any(mark.kwargs.get("strict") or mark.kwargs.get("raises") for mark in marks):
            result.addSuccess(self)
        else:
            result.note(self, "skipped", "", EXPECTED_TO_FAIL, "", "")
