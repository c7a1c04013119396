import types
import unittest
from unittest.mock import patch

from runner.suite.one_module import join, patched_names
from runner.suite.source import SuiteSource


class Patching(unittest.TestCase):
    def test_a_patch_reaches_both_sides_and_leaves_each_as_it_was(self):
        for of_suite in ({}, {"len": "suite's"}):
            for of_solution in ({}, {"len": "solution's"}):
                with self.subTest(of_suite=of_suite, of_solution=of_solution):
                    solution = types.ModuleType("solution")
                    suite = types.ModuleType("suite")
                    join(suite, solution, {"len"})
                    vars(solution).update(of_solution)
                    vars(suite).update(of_suite)
                    before = dict(vars(suite)), dict(vars(solution))
                    with patch.object(suite, "len", 1):
                        with patch.object(suite, "len", 2):
                            self.assertEqual((suite.len, solution.len), (2, 2))
                        self.assertEqual((suite.len, solution.len), (1, 1))
                    self.assertEqual((vars(suite), vars(solution)), before)

    def test_only_what_the_suite_patches_in_its_own_module_is_joined(self):
        text = """
patch(__name__ + ".a.show", return_value="no")
mock.patch(f"{__name__}.b")
patch.object(sys.modules[__name__], "c")
patch("random.randint")
"""
        self.assertEqual(patched_names(SuiteSource(text, "", "")), {"a", "show", "b", "c"})
