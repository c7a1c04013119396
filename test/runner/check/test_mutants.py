import unittest

from runner.check.mutants import MOST_MUTANTS, mutants_of


def mutated(expression):
    return [code.partition("return ")[2] for code, _ in mutants_of(f"def solution(a, b): return {expression}")]


class Mutants(unittest.TestCase):
    def test_each_has_one_change(self):
        for expression, expected in [
            ("a + 1", ["a - 1", "a + 2"]),
            ("a < b <= a", ["a <= b <= a"]),
            ("a and True", ["a or True", "a and False"]),
            ("min(sorted(a))", ["max(sorted(a))", "min(list(a))"]),
            ("'a', 1.5", []),
        ]:
            with self.subTest(expression):
                self.assertEqual(mutated(expression), expected)

    def test_the_change_is_put_in_words(self):
        ((_, change),) = mutants_of("\ufeffdef solution(a):\n    if a: return a")
        self.assertEqual(change, "`if a:` changed to `if False:`")

    def test_checks_of_the_input_and_demonstrations_are_left_alone(self):
        text = """def solution(a=1):
    assert a > 0
    if a > 9:
        raise ValueError(1)
print(solution(2 + 3))
if __name__ == "__main__":
    x = 4
"""
        changes = [change for _, change in mutants_of(text)]
        self.assertEqual(changes, ["`def solution(a=1):` changed to `def solution(a=2):`"])

    def test_a_long_solution_gets_a_few_from_all_over(self):
        changes = [change for _, change in mutants_of("".join(f"x{n} = 0\n" for n in range(10 * MOST_MUTANTS)))]
        self.assertEqual([change.split()[0] for change in changes], [f"`x{10 * n}" for n in range(MOST_MUTANTS)])
