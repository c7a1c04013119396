import unittest
from unittest.mock import ANY

from runner.cheats.wildcards import WildcardFinder

BUDGET = 500_000


def instance(members, base="object", file="solution.py"):
    names = {}
    exec(compile(f"class C({base}):\n    {members}", file, "exec"), names)
    return names["C"]()


def find(value, suite_uses_any=False):
    return WildcardFinder(suite_uses_any, solution_uses_mocks=False).find(value, BUDGET)


class Wildcards(unittest.TestCase):
    def test_an_object_that_satisfies_any_comparison_is_found(self):
        for members, base in [
            ("__eq__ = lambda a, b: True", "object"),
            ("__eq__ = lambda a, b: isinstance(b, str)", "str"),
            ("__ne__ = lambda a, b: False", "int"),
            ("__sub__ = lambda a, b: 0", "float"),
            ("__lt__ = __gt__ = lambda a, b: True", "object"),
        ]:
            with self.subTest(members):
                value = instance(members, base)
                self.assertIs(find(value), type(value))

    def test_it_is_found_in_containers_attributes_and_cycles(self):
        wildcard, holder = instance("__eq__ = lambda a, b: True"), instance("__iter__ = None", "list")
        holder.append(instance("pass"))
        holder[0].parts = (holder, {"key": [wildcard]})
        self.assertIs(find(holder), type(wildcard))

    def test_ordinary_objects_are_not(self):
        for members in ["pass", "__eq__ = lambda a, b: b == 1", "__eq__ = lambda a, b: b.value"]:
            with self.subTest(members):
                self.assertIsNone(find([1, "a", instance(members)]))

    def test_the_suites_own_are_allowed(self):
        self.assertIsNone(find(instance("__eq__ = lambda a, b: True", file="tests.py")))
        self.assertEqual([find(ANY, suite_uses_any=True), find(ANY)], [None, type(ANY)])

    def test_an_endless_comparison_is_cut_short(self):
        self.assertIsNone(find(instance("def __eq__(a, b):\n        while True:\n            b = a")))

    def test_an_iterator_is_not_used_up(self):
        items = iter([1])
        find([items])
        self.assertEqual(list(items), [1])
