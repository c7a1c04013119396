import itertools
import json
import re
import unittest
from array import array
from collections import ChainMap, Counter, OrderedDict, defaultdict, deque, namedtuple
from datetime import date, datetime, timedelta, timezone
from decimal import Decimal
from fractions import Fraction
from pathlib import PurePosixPath
from types import SimpleNamespace

from runner.separate.mirror import Mirror
from runner.separate.values import KINDS, is_plain, kind_of, kind_of_exception, make_class
from runner.suite.describe import frames_of


def new_mirror(first_number):
    return Mirror(KINDS, lambda value: kind_of(value) or kind_of_exception(value), itertools.count(first_number, 2))


def send(value, sender=None, receiver=None):
    message = json.dumps((sender or new_mirror(0)).pack([value]))
    return (receiver or new_mirror(1)).unpack(*json.loads(message))[0]


def made_by_solution(text):
    names = {"__name__": "solution"}
    exec(compile(text, "solution.py", "exec"), names)
    return names["value"]


class Values(unittest.TestCase):
    def test_each_arrives_as_it_was(self):
        for value in [
            *(None, True, -0.0, "\ud800", b"\0", bytearray(b"a"), 1j, range(1, 9, 2), ..., int),
            *([1, (2.0, {3: {4}})], frozenset([1]), {1: 2}.items(), namedtuple("Point", "x y")(1, 2)),
            *(Counter("aab"), OrderedDict(b=1, a=2), defaultdict(list, a=[1]), deque([1], 3), ChainMap({1: 2})),
            *(array("i", [1]), Decimal("1.10"), Fraction(1, 3), date(2020, 1, 2), re.compile("a", re.I)),
            *(datetime(2020, 1, 2, tzinfo=timezone(timedelta(hours=1))), PurePosixPath("a"), SimpleNamespace(a=1)),
        ]:
            with self.subTest(repr(value)):
                copy = send(value)
                self.assertEqual((copy, repr(copy)), (value, repr(value)))

    def test_a_huge_number_and_a_long_chain_arrive(self):
        self.assertTrue(send(7**20_000) == 7**20_000)
        chain, length = (), 0
        for _ in range(5000):
            chain = (chain,)
        chain = send(chain)
        while chain:
            chain, length = chain[0], length + 1
        self.assertEqual(length, 5000)

    def test_aliases_cycles_and_later_changes_cross(self):
        here, there, items = new_mirror(0), new_mirror(1), []
        items.append((items, items))
        copy = send(items, here, there)
        self.assertTrue(copy[0][0] is copy[0][1] is copy)
        copy.append(1)
        send(None, there, here)
        self.assertEqual(items[1:], [1])

    def test_a_subclass_crosses_as_its_base_unless_it_has_its_own_equality(self):
        value = send(made_by_solution("class L(list):\n    __iter__ = None\nvalue = L([1])"))
        self.assertEqual((type(value), value), (list, [1]))
        self.assertIsNone(kind_of(made_by_solution("class L(list):\n    __eq__ = None\nvalue = L()")))

    def test_code_and_other_objects_are_not_plain(self):
        values = [[{"a": (1, Decimal(2))}], [[len]], [{"a": self}], [iter([])]]
        self.assertEqual(list(map(is_plain, values)), [True, False, False, False])

    def test_a_malformed_message_is_refused(self):
        for nodes in [[[0, "os.system", []]], [[0, "builtins.tuple", [[0]]]], [[0, "exception", [1, "", 0, 0, 0]]]]:
            with self.subTest(nodes), self.assertRaises((KeyError, ValueError)):
                new_mirror(1).unpack(nodes, [[0]])


class Exceptions(unittest.TestCase):
    def test_a_builtin_one_keeps_its_class_fields_and_cause(self):
        error = FileNotFoundError(2, "No such file", "a")
        error.__cause__ = KeyError(1)
        copy = send(error)
        self.assertEqual((repr(copy), str(copy), repr(copy.__cause__)), (repr(error), str(error), "KeyError(1)"))

    def test_the_solutions_own_keeps_its_text_and_frames_but_no_methods(self):
        error = made_by_solution("""class Bad(ValueError):
    def __str__(self): return "bad"
    def method(self): pass
try: raise Bad(1)
except Bad as error: value, error.code = error, 7""")
        copy = send(error)
        self.assertIsInstance(copy, ValueError)
        self.assertEqual((type(copy).__name__, str(copy), copy.args, copy.code), ("Bad", "bad", (1,), 7))
        self.assertEqual(frames_of(copy), [("solution.py", "<module>", 4)])
        self.assertFalse(hasattr(copy, "method"))
        self.assertIs(type(send(error)), type(copy))

    def test_no_other_class_or_function_can_be_named(self):
        for parts in [("builtins", "eval"), ("unittest", "TestCase"), ("solution", "Node", object)]:
            with self.subTest(parts):
                self.assertRaises(ValueError, make_class, *parts)
