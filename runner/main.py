"""Usage: main.py MODULE ARGUMENT...

Calls `main` in a module of this package, such as `session.serve`.
"""

import os
import sys
from importlib import import_module

if __name__ == "__main__":
    folder = os.path.dirname(os.path.abspath(__file__))
    # The package's parent is on the path only for this import, so nothing else there can be imported.
    sys.path[:] = [os.path.dirname(folder), *(path for path in sys.path if path != folder)]
    import_module("runner")
    del sys.path[0]
    import_module(f"runner.{sys.argv.pop(1)}").main()
