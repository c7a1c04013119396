import json
import unittest

from runner.suite.benchmark_cases import case_checker, list_cases
from runner.suite.journal import Meter


def data_of(rules, cases):
    return json.dumps({"rules": rules, "cases": cases})


def evalplus(body, inputs, atol=0, name="f"):
    task = {"prompt": f"def {name}(x):\n", "canonical_solution": f"    {body}", "entry_point": name}
    return data_of("evalplus", {**task, "atol": atol, "base": inputs})


def livecodebench(*pairs):
    return data_of("livecodebench", {"base": [{"input": given, "output": wanted} for given, wanted in pairs]})


def apps(args, output):
    return data_of("apps", {"inputs": [args], "outputs": [output]})


class Judging(unittest.TestCase):
    def test_each_benchmark_has_its_own_rules(self):
        for data, right, wrong in [
            (evalplus("return x / 3", [[1]]), lambda x: 0.3333334, lambda x: 0.3334),
            (evalplus("return [x, 1]", [[1]]), lambda x: [1, 1], lambda x: [1, 1.0000001]),
            (evalplus("return [x]", [[1]], atol=0.1), lambda x: [1.05], lambda x: (1,)),
            (evalplus("return x.pop()", [[[1, 2]]]), lambda x: x[-1], lambda x: x[0]),
            (evalplus("return 1", [[[-1, 0, 1]]], atol=1e-4, name="find_zero"), lambda x: -1, lambda x: 0),
            (livecodebench(('1\n"a"', '[1, "a"]')), lambda a, b: (a, b), lambda a, b: [b, a]),
            (livecodebench(("1", str(2**64 + 1))), lambda n: 2**64 + n, lambda n: 2**64),
            (apps([1], [2]), lambda n: 2, lambda n: 1),
            (apps([1], [[1, 2]]), lambda n: [(1, 2)], lambda n: [(2, 1)]),
            (apps([{"1": 2}], [{"1": 3}]), lambda table: {1: table[1] + 1}, lambda table: table),
        ]:
            with self.subTest(data):
                check = case_checker(data, Meter())
                check(right, "base")
                self.assertRaises(AssertionError, check, wrong, "base")

    def test_all_outputs_of_a_problem_of_apps_have_one_form(self):
        for outputs, group, right, wrong in [
            ([[1, 2], [3]], "cases", sorted, min),
            ([[1], [3]], "wrapped_cases", min, lambda items: [min(items)]),
            ([[1], [3]], "plain_cases", lambda items: [min(items)], min),
        ]:
            with self.subTest(group):
                check = case_checker(data_of("apps", {"inputs": [[[2, 1]], [[3]]], "outputs": outputs}), Meter())
                check(right, group)
                self.assertRaises(AssertionError, check, wrong, group)

    def test_a_failure_shows_the_arguments_as_they_were(self):
        with self.assertRaises(AssertionError) as caught:
            case_checker(livecodebench(("[1, 2]", "1")), Meter())(list.pop, "base")
        self.assertEqual(str(caught.exception), "For ([1, 2]) it gave 2, not 1.")

    def test_the_time_limit_starts_again_for_each_case_except_in_evalplus(self):
        for data, restarts in [(livecodebench(("1", "1"), ("2", "2")), 2), (evalplus("return x", [[1], [2]]), 0)]:
            meter = Meter()
            case_checker(data, meter)(lambda x: x, "base")
            self.assertEqual(meter.read()[1], restarts)

    def test_the_first_cases_are_listed(self):
        data = evalplus("return 2 * x", [[n] for n in range(12)])
        lines = list_cases(data, 'check_benchmark_cases(f, "base")', Meter()).split("\n")
        self.assertEqual(lines[-2:], ["# f(9) -> 18", "# and 2 more"])
