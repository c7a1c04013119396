import dataclasses
import enum
import types
import unittest

from runner.shared.classes import adopt_class, share_classes
from runner.suite.syntax import compile_module

NODE = "class C:\n    def __init__(self, value=0): self.value = value\n"
RECORD = "@dataclass\nclass C:\n    x: int\n"


def modules(of_suite, of_solution):
    for name, file, text in [("test_solution", "tests.py", of_suite), ("solution", "solution.py", of_solution)]:
        module = types.ModuleType(name)
        vars(module).update(dataclass=dataclasses.dataclass, Enum=enum.Enum)
        exec(compile_module(text, file), vars(module))
        yield module


class Classes(unittest.TestCase):
    def test_the_suite_adopts_a_class_that_both_declare_alike(self):
        for of_suite, of_solution, expected in [
            (RECORD, RECORD, True),
            (RECORD, f"{RECORD}    y: int", False),
            (RECORD, f"{RECORD}    def __eq__(self, other): return True", False),
            ("class C(Enum): A = 1", "class C(Enum): A = 1", True),
            ("class C(Enum): A = 1", "class C(Enum): A = 2", False),
            ("class C(Exception): pass", "class C(ValueError): pass", True),
            ("class C(KeyError): pass", "class C(ValueError): pass", False),
        ]:
            with self.subTest(of_solution):
                suite, solution = modules(of_suite, of_solution)
                self.assertIs(adopt_class(solution, suite.C), solution.C if expected else suite.C)

    def test_the_solution_gets_the_suites_class_if_its_own_only_holds_data(self):
        for of_solution, expected in [
            ("", True),
            (NODE, True),
            (NODE.replace("=0", "=1"), False),
            (NODE.replace("value", "item"), False),
            (f"{NODE}    def size(self): return 1", False),
        ]:
            with self.subTest(of_solution):
                suite, solution = modules(NODE, of_solution)
                share_classes(suite, solution, {"C"})
                self.assertEqual(solution.C is suite.C, expected)
