import types
import unittest

from runner.cheats.guard import Snapshot, of_class, of_module


def replaced_by(code, name="library"):
    module = types.ModuleType(name)
    vars(module).update(check=len, inner=types, count=1, print=print)
    snapshot = Snapshot([of_module(module)])
    exec(code, {}, vars(module))
    return [name for name, _ in snapshot.replaced()]


class Snapshots(unittest.TestCase):
    def test_a_replaced_function_or_module_is_noticed(self):
        self.assertEqual(replaced_by("check = abs\ndel inner"), ["library.check", "library.inner"])

    def test_data_new_names_and_print_are_not(self):
        self.assertEqual(replaced_by("count = 2\nsorted = print = abs"), [])

    def test_a_new_name_is_noticed_where_it_hides_a_builtin_from_the_tests(self):
        self.assertEqual(replaced_by("sorted = other = abs", "test_solution"), ["test_solution.sorted"])

    def test_so_is_one_that_hides_an_assertion(self):
        owner = type("T", (unittest.TestCase,), {})
        snapshot = Snapshot([of_class(owner)])
        owner.assertEqual, owner.maxDiff = print, None
        self.assertEqual(list(snapshot.replaced()), [("T.assertEqual", print)])
