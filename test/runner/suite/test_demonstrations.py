import ast
import unittest

from runner.suite.demonstrations import Solution, without_demonstration

FUNCTION = "T = {}\ndef solution(n): return T.get(n)\n"
SKIPPED, ERRORS_IGNORED, RUN = True, False, None


def treatment(code, entry_point=""):
    """Of each statement that follows the function."""
    tree = ast.parse(FUNCTION + code)
    parts = Solution(tree, entry_point).demonstration()
    return [parts.get(statement) for statement in tree.body[2:]]


class Demonstrations(unittest.TestCase):
    def test_each_statement_is_sorted_by_the_names_that_it_uses(self):
        for code, expected in [
            ("print(solution(1))", [SKIPPED]),
            ("assert 1 == 2", [SKIPPED]),
            ("n = input()", [SKIPPED]),
            ("def main(): print(solution(1))\nmain()", [ERRORS_IGNORED, SKIPPED]),
            ("import no_such\ndata = no_such.load()\nsolution(data)", [ERRORS_IGNORED, ERRORS_IGNORED, SKIPPED]),
            ("for n in range(9): solution(n)", [ERRORS_IGNORED]),
            ("for n in range(9): print(solution(n))", [SKIPPED]),
            ("T[2] = solution(1)", [ERRORS_IGNORED]),
            ("T[1] = 2\nT.update({3: 4})", [RUN, RUN]),
            ("import sys\nsys.setrecursionlimit(9999)", [RUN, RUN]),
            ("solution = staticmethod(solution)", [RUN]),
            ("import no_such", [RUN]),
        ]:
            with self.subTest(code):
                self.assertEqual(treatment(code), expected)

    def test_the_entry_point_counts_as_the_function(self):
        code = "def double(n): return 2 * n\ndouble(1)"
        self.assertEqual([treatment(code, "double"), treatment(code)], [[RUN, SKIPPED], [RUN, RUN]])

    def test_the_function_loads_despite_a_broken_demonstration_and_keeps_its_line(self):
        tree = ast.parse("import no_such\nassert no_such.ok\ndef solution(): return 1\nprint(solution(no_such))")
        names = {}
        exec(compile(without_demonstration(tree, ""), "", "exec"), names)
        self.assertEqual((names["solution"](), names["solution"].__code__.co_firstlineno), (1, 3))
