import unittest

from runner.check.validity import may_depend_unseen, suite_faults
from runner.suite.source import SuiteSource


def in_test(*lines):
    return "class T(unittest.TestCase):\n    def test_a(self):\n" + "".join(f"        {line}\n" for line in lines)


class Faults(unittest.TestCase):
    def test_each_is_named(self):
        for text, fault in [
            (in_test("import no_such"), "the module `no_such`, which is not there"),
            (in_test("from math import nothing"), "import on line 3 fails: ImportError"),
            ("print(solution(1))", "holds no test"),
            (in_test("def solution(n): return solution(n - 1)"), "defines `solution` itself"),
            (in_test("self.assertSame(solution(1), 2)"), "`self.assertSame`"),
            (in_test("assert solution(1) == null"), "uses `null`"),
        ]:
            with self.subTest(text):
                (found,) = suite_faults(SuiteSource(text, "", ""))
                self.assertIn(fault, found)

    def test_what_only_looks_like_one_is_allowed(self):
        for text in [
            in_test("try: import no_such", "except ImportError: pass"),
            in_test("from solution import helper"),
            in_test("def function_to_test(n): return solution(n)"),
            in_test("self.assertSame = self.assertIs", "self.assertSame(solution(1), 2)"),
            in_test("assert solution(Node, LIMIT, helper(1), pi, modulus)"),
            "from solution import *\nassert solution(1) == limit",
        ]:
            with self.subTest(text):
                self.assertEqual(list(suite_faults(SuiteSource(text, "", "modulus = 7"))), [])


class Dependence(unittest.TestCase):
    def test_a_suite_may_depend_on_the_solution_without_calling_it(self):
        for text, expected in [
            ("solution.__doc__", True),
            ("callable(solution)", True),
            ("open('solution.py')", True),
            ("solution(math.pi)", False),
            (in_test("self.assertRaises(ValueError, solution)"), False),
        ]:
            with self.subTest(text):
                self.assertEqual(may_depend_unseen(SuiteSource(text, "", "")), expected)
