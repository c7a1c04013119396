import unittest

from runner.suite.source import VET, SuiteSource


def source_of(text, entry_point="", preamble=""):
    return SuiteSource(text, entry_point, preamble)


class BareAssertions(unittest.TestCase):
    def test_each_statement_that_asserts_ends_a_step(self):
        source = source_of("log(0)\nassert log(1)\nlog(2)\nfor n in 3, 4:\n    assert log(n)\nlog(5)")
        logs = []
        for code in (source.code, *source.steps):
            logs.append([])
            exec(code, {"log": lambda n: logs[-1].append(n) or True})
        self.assertEqual(logs, [[0], [1], [2, 3, 4, 5]])

    def test_steps_are_found_through_helpers_and_the_main_block(self):
        for text, count in [
            ("def check(n): assert solution(n)\ncheck(1)\ncheck(2)", 2),
            ("def main(): check(1)\ndef check(n): assert solution(n)\nmain()", 1),
            ("if __name__ == '__main__':\n    assert solution(1)\n    assert solution(2)", 2),
            ("def test_case(n): assert solution(n)\ntest_case(1)", 1),
        ]:
            with self.subTest(text):
                self.assertEqual(len(source_of(text).steps), count)

    def test_a_suite_with_tests_or_without_assertions_has_no_steps(self):
        for text in [
            "assert solution(1)\ndef test_a(): pass",
            "assert solution(1)\nclass T:\n    def runTest(self): pass",
            "def unused(): assert solution(1)",
            "print(solution(1))",
        ]:
            with self.subTest(text):
                self.assertEqual(source_of(text).steps, [])


class Names(unittest.TestCase):
    def test_free_names_leave_out_builtins_locals_and_the_function(self):
        source = source_of("A = 1\ndef test_a(b):\n    c = len(Node(A, b))\n    assert solution(c) == math.pi")
        self.assertEqual(source.free_names, ["Node", "math"])
        self.assertEqual(source.solution_names(), {"Node", "solution", "function_to_test"})

    def test_a_suite_that_calls_the_entry_point_may_have_a_variable_named_solution(self):
        self.assertEqual(source_of("solution = double(2)", "double").subjects, ["double", "function_to_test"])
        self.assertNotIn("double", source_of("def double(n): pass\ndouble(solution(1))", "double").subjects)

    def test_the_preamble_gives_imports_and_functions_but_no_stub_or_class(self):
        preamble = "import os.path\ndef done(): return 1\ndef stub():\n    'To do.'\n    pass\nclass Node: pass"
        self.assertEqual(source_of("os, done, stub, Node", preamble=preamble).given, {"os", "done"})

    def test_an_import_under_if_or_try_is_optional(self):
        text = "import a\nif a: import b\ntry: import c\nexcept ImportError: pass\ndef test_a(): import d"
        self.assertEqual([each.names[0].name for each in source_of(text).imports], ["a", "d"])


class Compiling(unittest.TestCase):
    def test_a_top_level_exit_is_dropped(self):
        names = {}
        exec(source_of("\ufeffimport sys\nsys.exit(1)\nreached = True").code, names)
        self.assertTrue(names["reached"])

    def test_a_guarded_suite_passes_what_it_compares_through_the_guard(self):
        seen = []
        names = {VET: lambda value: seen.append(value) or value, "a": 1, "b": 2, "assertIs": lambda *_: None}
        exec(SuiteSource("def test_a():\n    assert a < b < 3\n    assertIs(b, 4)", "", "", True).code, names)
        names["test_a"]()
        self.assertEqual(seen, [1, 2, 2])

    def test_a_packed_suite_keeps_its_code_and_names(self):
        source = source_of("assert solution(math.pi)")
        copy = SuiteSource.unpacked(source.packed())
        self.assertEqual((copy.steps, copy.forgotten_names), (source.steps, ["math"]))
