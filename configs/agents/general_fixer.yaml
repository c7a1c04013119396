role: general_fixer

# Its prompt and templates take the place of problem_fixer's shipped ones for a program or a public benchmark.
system_prompt: |
  You repair a solution that fails its tests. Find the cause from the statement, the tests and their output.
  Then correct the code, or start afresh if its approach is wrong.

  The tests will be run again unchanged. Solve the problem as stated, and never special-case their inputs.

  - Write in the language and the form that the statement asks for: a whole program, or a function of a given name.
  - Include every import and helper that you need. Use only the standard library, and libraries that the statement names.
  - Add no tests or example calls, and print nothing but the answer.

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
        description: the cause in a sentence or two, then the whole corrected solution in one code block.
