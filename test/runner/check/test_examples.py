import unittest

from runner.check.examples import examples_as_tests, find_examples


def outcomes(statement, function):
    names = {"function_to_test": function}
    exec(examples_as_tests(statement), names)
    for test in (value for name, value in names.items() if name.startswith("test_")):
        try:
            test()
            yield "passed"
        except unittest.SkipTest:
            yield "skipped"
        except AssertionError:
            yield "failed"


class Reading(unittest.TestCase):
    def test_the_usual_forms_are_read(self):
        for statement, example in [
            ("`solution([1], 'a')` should return `2`.", ([], [[1], "a"], 2)),
            (">>> solution((1, 2))\n[true, null]", ([], [(1, 2)], [True, None])),
            ("print(solution(n=1))  # 2", (["n"], [1], 2)),
            ("```\nsolution(1)\n# 2\n```", ([], [1], 2)),
            ("**Input:** a = 1\nb = [2]\n**Output:** 3", (["a", "b"], [1, [2]], 3)),
        ]:
            with self.subTest(statement):
                self.assertEqual(list(find_examples(statement)), [example])

    def test_what_could_be_misread_gives_no_test(self):
        for statement in [
            "solution(n) returns 2",
            "solution([1, ..., 9]) returns 45",
            "solution(10) returns 1,000",
            "solution(1, b=2) returns 3",
            "1 + solution(2) == 3",
            "def solution(1) -> 2",
            "Input: 2\nOutput:\n[1, 0]\n[0, 1]",
            "print(solution(2))  # null",
            "Return them in any order. solution(2) returns [1, 2]",
            "solution(2) returns 1, and 3 is also valid.",
        ]:
            with self.subTest(statement):
                self.assertEqual(examples_as_tests(statement), "")


class Comparing(unittest.TestCase):
    def test_only_a_clearly_different_answer_fails(self):
        for statement, function, outcome in [
            ("solution(2) returns 4", lambda n: 2 * n, "passed"),
            ("solution(2) returns 5", lambda n: 2 * n, "failed"),
            ("solution(2) returns 0.67", lambda n: n / 3, "passed"),
            ("solution(2) returns 0.65", lambda n: n / 3, "failed"),
            ('solution(2) returns {"1": [2]}', lambda n: {1: (2,)}, "passed"),
            ("solution(2) returns [2]", lambda n: {n}, "skipped"),
            ("Input: b = 1, a = 3\nOutput: 2", lambda a, b: a - b, "passed"),
            ("Input: y = 1, x = 3\nOutput: 2", lambda a, b: a - b, "skipped"),
            ("solution(2) returns [1, 2]", lambda n: [2, 1], "failed"),
            ("The input is in any order. solution(2) returns [1, 2]", lambda n: [2, 1], "skipped"),
        ]:
            with self.subTest(statement):
                self.assertEqual(list(outcomes(statement, function)), [outcome])
