import os
import unittest

from runner.suite.describe import clip, describe_error, describe_frames, describe_value, failure_kind, one_line


class Unprintable(Exception):
    def __repr__(self):
        raise SystemExit

    __str__ = __repr__


def error_of(text, file):
    try:
        exec(compile(text, file, "exec"), {})
    except BaseException as error:
        return error


class Text(unittest.TestCase):
    def test_it_is_short_and_can_be_encoded(self):
        self.assertEqual([clip("abc", 3), clip("abcd", 3), clip("\0\ud800")], ["abc", "abc...", r"\x00\ud800"])
        self.assertTrue(describe_value(list(range(10**4))).endswith("18, 19, ...]"))

    def test_a_value_that_cannot_be_printed_gives_its_class(self):
        self.assertEqual(describe_value(Unprintable()), "<Unprintable>")
        self.assertEqual(describe_error(Unprintable()), "Unprintable")

    def test_it_names_no_path_of_this_machine(self):
        self.assertEqual(describe_error(ImportError("no x in 'os' (/usr/lib/os.py)")), "ImportError: no x in 'os'")
        self.assertEqual(describe_error(OSError(f"{os.getcwd()}/a")), "OSError: ./a")

    def test_one_line_is_the_first(self):
        self.assertEqual(one_line(ValueError("a\nb")), "ValueError: a")


class Failures(unittest.TestCase):
    def test_only_the_frames_of_given_files_are_shown(self):
        text = "import json\r\njson.loads('')"
        frames = describe_frames(error_of(text, "tests.py"), {"tests.py": text})
        self.assertEqual(frames, "  File \"tests.py\", line 2, in <module>\n    json.loads('')\n")

    def test_a_deep_traceback_keeps_both_ends(self):
        text = "def f(n): return f(n - 1) if n else 1 / 0\nf(50)"
        frames = describe_frames(error_of(text, "solution.py"), {"solution.py": text})
        self.assertEqual([part.count("File") for part in frames.split("[more frames]")], [4, 4])

    def test_an_assertion_is_a_wrong_answer_only_if_it_is_the_suites(self):
        for text, file, kind in [
            ("assert False", "tests.py", "wrong_answer"),
            ("assert False", "solution.py", "exception"),
            ("1 / 0", "tests.py", "exception"),
            ("raise MemoryError", "solution.py", "memory_limit"),
            ("raise SystemExit", "solution.py", "exited"),
        ]:
            with self.subTest(text, file=file):
                self.assertEqual(failure_kind(error_of(text, file)), kind)
