import unittest

from runner.check.needs_sharing import needs_sharing
from runner.suite.source import SuiteSource


class NeedsSharing(unittest.TestCase):
    def expect(self, expected, *suites):
        for text in suites:
            with self.subTest(text):
                self.assertEqual(needs_sharing(SuiteSource(text, "", "")), expected)

    def test_plain_values_in_and_out_do_not(self):
        self.expect(
            False,
            "assert solution([1]).count(1) == math.floor(1.5)",
            "class T(unittest.TestCase):\n    def test_a(self): self.assertEqual(solution(self.n), 1)",
            "from solution import solution\nassert sorted(solution(), key=lambda n: -n)",
            "from datetime import date\nassert solution(date.today()).year",
            "import sys, threading\nassert solution(sys.maxsize)",
            "max = 3\nassert solution(max)",
        )

    def test_the_solutions_own_objects_do(self):
        self.expect(
            True,
            "assert solution(Node(1))",
            "from solution import helper",
            "assert solution(1).left",
            "assert solution.calls == 1",
            "assert isinstance(solution(), solution)",
            "with solution(): pass",
            "assert solution() == Counter()",
        )

    def test_passing_code_does(self):
        self.expect(
            True,
            "solution(key=lambda n: n)",
            "def f(): pass\nsolution([f])",
            "solution(max)",
            "solution(n for n in [1])",
            "class Node: pass",
        )

    def test_changing_or_watching_the_process_does(self):
        self.expect(
            True,
            "import threading\nthreading.Thread()",
            "import sys\nsys.stdout",
            "import random\nrandom.random = None",
            "unittest.mock.patch('a')",
            "async def test_a(): pass",
            "eval('solution(1)')",
        )
