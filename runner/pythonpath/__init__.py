"""On PYTHONPATH, so that an interpreter which the job starts gets `sitecustomize` too."""
