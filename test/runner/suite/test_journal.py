import os
import unittest

from runner.suite.journal import Meter


class Metering(unittest.TestCase):
    def test_a_reader_never_sees_less_than_was_allowed(self):
        meter = Meter()
        meter.begin_case()
        meter.allow(5)
        writer = os.fork()
        if writer == 0:
            for _ in range(500_000):
                meter.allow(0)
            os._exit(0)
        seen = {meter.read()}
        while not os.waitpid(writer, os.WNOHANG)[0]:
            seen.add(meter.read())
        self.assertEqual(seen, {(5, 1)})
