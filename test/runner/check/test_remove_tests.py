import textwrap
import unittest

from runner.check.remove_tests import remove_tests

SUITE = """import unittest
{head}
class T(unittest.TestCase):
{members}
    def setUp(self):
{set_up}
    def test_a(self):
{a}
    def test_b(self):
{b}
{tail}
"""


def lower_median(items):
    return sorted(items)[(len(items) - 1) // 2]


def lower_median_in_place(items):
    items.sort()
    return lower_median(items)


def run_test_a(suite, solution):
    names = {"solution": solution}
    exec(suite, names)
    names["T"]("test_a").debug()


class RemoveTests(unittest.TestCase):
    def without_b(self, b, a="assert solution([1]) == 1", head="", members="", set_up="pass", tail=""):
        """Also checks that `test_a` is unchanged, and still passes."""
        bodies = {name: textwrap.indent(code, " " * 8) for name, code in {"a": a, "b": b, "set_up": set_up}.items()}
        text = SUITE.format(head=head, members=textwrap.indent(members, " " * 4), tail=tail, **bodies)
        kept = remove_tests(text, {"T.test_b"})
        self.assertIn(bodies["a"], kept)
        self.assertNotIn("test_b", kept)
        run_test_a(kept, lower_median)
        return kept

    def test_what_only_the_removed_test_read_goes(self):
        for suite in [
            {"head": "A = 777\nB = [A]\ndef get(): return B", "b": "get()"},
            {"head": "A = {'a': 1, 'b': 777}", "a": "assert A['a'] == 1", "b": "A['b']"},
            {"members": "A = 777\nB = A + 1", "b": "T.B"},
            {"members": "@staticmethod\ndef get(n=777): return n", "b": "self.get()"},
            {"set_up": "global n\nn = 777", "b": "n"},
            {"head": "BIG: list = [20, 777]\nWANT: int = 777", "b": "assert solution(BIG) == WANT"},
            {"head": "CASES: list = [1, 777]", "a": "assert solution([1]) == CASES[0]", "b": "assert CASES[1]"},
            {"head": "ONE, (WANT, _) = 1, (777, 0)", "a": "assert solution([1]) == ONE", "b": "assert WANT"},
            {"head": "ONE = 1; WANT = 777", "a": "assert solution([1]) == ONE", "b": "assert WANT"},
            {"head": "WANT, *REST = 777, 1, 2", "b": "assert WANT"},
            {
                "head": "N = 3\nWANT = sorted([i * 777 for i in range(N)])",
                "a": "assert solution([3]) == N",
                "b": "assert WANT",
            },
            {"set_up": "want = 777\nself.want: int = want", "b": "assert self.want"},
        ]:
            with self.subTest(**suite):
                self.assertNotIn("777", self.without_b(**suite))

    def test_it_goes_though_a_kept_test_has_another_variable_of_that_name(self):
        for suite in [
            {"head": "want = 777", "a": "want = 1\nassert solution([1]) == want", "b": "assert want"},
            {
                "set_up": "self.pair, self.want = [10, 777], 777",
                "a": "want = 1\nassert solution([1]) == want",
                "b": "assert solution(self.pair) == self.want",
            },
            {"head": "n = 777", "a": "assert (lambda n: n)(1)", "b": "n"},
            {"head": "n = 777", "members": "n = 1", "a": "assert T.n == self.n == 1", "b": "n"},
            {"head": "n = 1", "members": "n = 777", "a": "assert n == 1", "b": "self.n"},
            {"head": "n = 1", "set_up": "n = 777\nself.n = n", "a": "assert n == 1", "b": "self.n"},
            {
                "set_up": "self.want = 777",
                "b": "assert self.want",
                "tail": "class U(unittest.TestCase):\n    want = 1\n"
                "    def test_c(self): assert solution([1]) == self.want",
            },
        ]:
            with self.subTest(**suite):
                self.assertNotIn("777", self.without_b(**suite))

    def test_what_other_code_may_need_stays(self):
        for suite in [
            {"head": "N = 777", "a": "global N\ndel N", "b": "N"},
            {"head": "N = 777", "a": "globals()['N']", "b": "N"},
            {"head": "N = 777\ndef get(N=N): return N", "a": "get()", "b": "N"},
            {"members": "N = 777\ndef get(self, n=N): return n", "a": "self.get()", "b": "self.N"},
            {"members": "N = 777", "b": "self.N", "tail": "class U(T):\n    def test_c(self): self.N"},
            {"members": "maxDiff = 777", "b": "self.maxDiff"},
            {"head": "A = [1, 777]", "a": "assert A[0] == A[-1] - 776", "b": "A[1]"},
            # The solution may read these.
            {"head": "class Node:\n    size = 777", "b": "Node.size"},
            {"head": "class Node: pass", "set_up": "node = Node()\nnode.size = 777", "b": "node.size"},
        ]:
            with self.subTest(**suite):
                self.assertIn("777", self.without_b(**suite))

    def test_data_that_a_kept_test_needs_stays(self):
        for suite in [
            {"head": "N = 1", "a": "global N\nN += solution([1])", "b": "assert N == 777"},
            {"head": "N = 1", "a": "assert [N for N in [1]] == [solution([N])]", "b": "assert N == 777"},
            {"head": "N = 1", "members": "N = N", "a": "assert solution([1]) == self.N", "b": "assert N == 777"},
            {
                "head": "N, M = PAIR = 1, 2",
                "a": "assert solution([2]) == PAIR[1] + 0 * M",
                "b": "assert N == PAIR[0] == 777",
            },
            {
                "head": "def check(case):\n    assert solution([1]) == case.n",
                "set_up": "self.n = 1",
                "a": "check(self)",
                "b": "assert self.n == 777",
            },
        ]:
            with self.subTest(**suite):
                kept = self.without_b(**suite)
                self.assertIn(suite["head"], kept)
                self.assertNotIn("777", kept)

    def test_a_kept_test_still_catches_a_solution_that_changes_its_input(self):
        is_unsorted = "assert DATA[0] == 3"
        for suite in [
            {
                "a": "data = [3, 1, 2]\nresult = solution(data)\nassert data == [3, 1, 2]",
                "b": "result = 777\nassert result",
            },
            {"a": "data = [3, 1, 2]\nself.n = 1\nsolution(data)\nassert data[0] == 3", "b": "assert self.n == 777"},
            {
                "set_up": "self.data = [3, 1, 2]\nself.got, self.want = solution(self.data), 777",
                "a": "assert self.data == [3, 1, 2]",
                "b": "assert self.got == self.want",
            },
            {"head": "DATA = [3, 1, 2]\nGOT = solution(DATA)", "a": is_unsorted, "b": "assert GOT == 777"},
            {
                "head": "def after(data):\n    result = solution(data)\n    return data",
                "a": "assert after([3, 1, 2]) == [3, 1, 2]",
                "b": "result = solution([1])\nassert result == 777",
            },
            {
                "head": "DATA = [3, 1, 2]\nLAZY = map(solution, [DATA])\nGOT = [[*LAZY], 777]",
                "a": is_unsorted,
                "b": "assert GOT[0] == GOT[1]",
            },
            {
                "head": "DATA = [3, 1, 2]\ndef got(answer=solution(DATA)):\n    return answer",
                "a": is_unsorted,
                "b": "assert got() == 777",
            },
            *(
                {
                    "set_up": "self.strict = True",
                    "a": f"data = [3, 1, 2]\nsolution(data)\nassert data[0] == 3 or not {strict}",
                    "b": "assert self.strict == 777",
                }
                for strict in ('getattr(self, "strict", False)', 'vars(self).get("strict")')
            ),
        ]:
            with self.subTest(**suite):
                kept = self.without_b(**suite)
                self.assertNotIn("777", kept)
                self.assertRaises(AssertionError, run_test_a, kept, lower_median_in_place)

    def test_a_value_with_an_effect_stays(self):
        for head in [
            "GOT = solution([777])",
            "LAZY = map(solution, [[777]])\nGOT = list(LAZY)",
            "GOT = sorted([[777]], key=solution)",
            "A = [777]\nGOT = A.pop()",
            "def max(n): return solution([n])\nGOT = max(777)",
        ]:
            with self.subTest(head):
                self.assertIn(head, self.without_b("GOT", head=head))

    def test_comments_decorators_and_calls_go_with_their_test(self):
        kept = "# Of a.\r\ndef test_a(): pass\r\n"
        text = f"\ufeff{kept}# Of b.\r\n@mark\r\ndef test_b():\r\n    pass\r\n    # So 777.\r\n\r\ntest_b()\r\n"
        self.assertEqual(remove_tests(text, {"test_b"}), kept)

    def test_an_emptied_block_still_compiles(self):
        self.assertEqual(remove_tests("class T:\n    def test_b(self): pass\n", {"T.test_b"}), "class T:\n    pass\n\n")

    def test_a_test_that_a_kept_one_calls_stays_and_so_does_unrelated_dead_code(self):
        text = "UNUSED = 1\ndef test_a(): helper()\ndef helper(): test_b()\ndef test_b(): pass\n"
        self.assertEqual(remove_tests(text, {"test_b"}), text)
