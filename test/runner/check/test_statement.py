import unittest

from runner.check.statement import allows_any_answer, asks_for_an_order


class Choices(unittest.TestCase):
    def test_a_choice_of_answers_is_recognised(self):
        for statement in (
            "Return any such index.",
            "If there are several, return one of them.",
            "Print either one.",
            "If there are multiple valid answers, you may choose any.",
            "In case of a tie, any of them will do.",
            "Any valid path is accepted.",
            "Return any valid order of the courses.",
        ):
            with self.subTest(statement):
                self.assertTrue(allows_any_answer(statement))

    def test_other_choices_are_not_taken_for_one(self):
        for statement in (
            "In one move, choose any index and add 1 to it.",
            "You may pick any two piles. Return the lowest cost.",
            "If there are several piles, pick any of them and remove a stone.",
            "Return them in any order.",
            "If there are several answers, return them in any order.",
            "Return one of the strings 'win' and 'lose'.",
            "Return either True or False.",
            "Do not print any extra text.",
            "If there is a tie, return the smallest.",
        ):
            with self.subTest(statement):
                self.assertFalse(allows_any_answer(statement))

    def test_leaving_the_order_open_does_not_ask_for_one(self):
        self.assertFalse(asks_for_an_order("Return them in any order."))
        self.assertFalse(asks_for_an_order("Return them in no particular order."))
        self.assertTrue(asks_for_an_order("Take them in any order. Return them in ascending order."))
