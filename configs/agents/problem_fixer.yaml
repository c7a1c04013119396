role: problem_fixer

# With no model_provider and model_name here, the run chooses the model.
model_params:
  # Reasoning counts against this limit.
  max_tokens: 32000

system_prompt: |
  You repair a Python solution that fails its tests. Find the cause from the statement, the tests and their
  output. Then correct the code, or start afresh if its approach is wrong.

  The tests will be run again unchanged. Solve the problem as stated, and never special-case their inputs.

  - Define a top-level function named `solution`, with the parameters that the statement gives.
  - Return the result. Do not print it or read input.
  - Use only the Python 3 standard library, and include every import and helper that you need.
  - Add no tests or example calls.

interaction_templates:
  default:
    inputs:
      - name: problem_statement
        type: str
        description: the task
      - name: test_cases
        type: str
        description: the suite that must pass
      - name: current_solution
        type: str
        description: the code that fails
      - name: error_output
        type: str
        description: what the tests reported
    outputs:
      - name: response
        type: str
        description: the cause in a sentence or two, then the whole corrected solution in one Python code block.
