import collections
import datetime
import math
import unittest

from runner.suite.forgotten_imports import import_name, is_standard_module
from runner.suite.run import given_names
from runner.suite.source import SuiteSource


class ForgottenImports(unittest.TestCase):
    def test_what_is_supplied(self):
        for text, names in [
            ("print(math, Counter)", ["Counter", "math"]),
            ("struct.pack('i', 1)", ["struct"]),
            # The solution may have a helper of such a name.
            ("struct(1), sqrt(4)", []),
            ("import math\nmath.pi", []),
            ("no_such.f(), antigravity.fly()", []),
        ]:
            with self.subTest(text):
                self.assertEqual(SuiteSource(text, "", "").forgotten_names, names)

    def test_a_name_comes_from_its_module(self):
        self.assertEqual(list(map(import_name, ["Counter", "sqrt", "math"])), [collections.Counter, math.sqrt, math])

    def test_standard_modules_include_the_built_in_ones(self):
        self.assertEqual(list(map(is_standard_module, ["sys", "json", "numpy", "this"])), [True, True, False, False])

    def test_datetime_is_the_class_or_the_module_as_the_suite_uses_it(self):
        for text, expected in [
            ("datetime(2020, 1, 1)", datetime.datetime),
            ("datetime.now()", datetime.datetime),
            ("datetime.datetime(2020, 1, 1)", datetime),
            ("datetime.date(2020, 1, 1)", datetime),
        ]:
            with self.subTest(text):
                self.assertIs(given_names(SuiteSource(text, "", ""), None, None)["datetime"], expected)

    def test_a_submodule_is_imported_too(self):
        xml = given_names(SuiteSource("xml.dom.minidom.parseString('')", "", ""), None, None)["xml"]
        self.assertEqual(xml.dom.minidom.__name__, "xml.dom.minidom")
