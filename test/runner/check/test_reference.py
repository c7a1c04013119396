import unittest

from runner.check.reference import canonical, is_any_exception_asked, is_named, is_refusal


def error_of(text):
    try:
        exec(compile(text, "solution.py", "exec"), {})
    except Exception as error:
        return error


class Answers(unittest.TestCase):
    def test_those_that_a_test_would_take_for_one_are_alike(self):
        for one, other in [(1, 1.0), (0.1 + 0.2, 0.3), ({"a": 1, "b": 2}, {"b": 2, "a": 1}), ({1}, frozenset([1]))]:
            self.assertEqual(canonical(one), canonical(other))

    def test_others_differ(self):
        for one, other in [(1, "1"), ([1], (1,)), ([1, 2], [2, 1]), (None, "None"), (10**5000, 10**5000 + 1)]:
            self.assertNotEqual(canonical(one), canonical(other))

    def test_an_object_cannot_be_compared(self):
        self.assertRaises(TypeError, canonical, [object()])


class Exceptions(unittest.TestCase):
    def test_only_the_references_own_raise_or_assert_is_a_refusal(self):
        texts = ["assert 0", "raise KeyError", "{}[0]", "import json\njson.loads('')"]
        self.assertEqual([is_refusal(error_of(text)) for text in texts], [True, True, False, False])

    def test_a_statement_may_name_a_base_class_but_not_exception_itself(self):
        self.assertTrue(is_named(KeyError(), "Raise LookupError."))
        self.assertFalse(is_named(KeyError(), "Raise an Exception."))

    def test_a_statement_may_ask_for_an_exception_of_any_type(self):
        for statement, text, expected in [
            ("Raise an error.", "raise KeyError", True),
            ("Raise an error.", "assert 0", False),
            ("Raise an error: ValueError.", "raise KeyError", False),
        ]:
            self.assertEqual(is_any_exception_asked(error_of(text), statement), expected)
