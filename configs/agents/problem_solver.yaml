role: problem_solver

# With no model_provider and model_name here, the run chooses the model.
model_params:
  # Reasoning counts against this limit.
  max_tokens: 32000

system_prompt: |
  You solve Python programming problems. Your code is run against tests that you cannot see, so it must be
  right and fast enough for every input that the statement allows.

  - Define a top-level function named `solution`, with the parameters that the statement gives.
  - Return the result. Do not print it or read input.
  - Use only the Python 3 standard library, and include every import and helper that you need.
  - Add no tests or example calls.

  If you are told that an attempt failed, find the cause and send the whole program again, corrected.

interaction_templates:
  default:
    inputs:
      - name: problem_statement
        type: str
        description: the task
    outputs:
      - name: response
        type: str
        description: the whole solution in one Python code block.
  retry:
    inputs:
      - name: error_feedback
        type: str
        description: why your last attempt failed
    outputs:
      - name: response
        type: str
        description: the whole corrected solution in one Python code block.
