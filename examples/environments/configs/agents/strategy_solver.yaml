role: strategy_solver

# With no model_provider and model_name here, the run chooses the model.
model_params:
  # Reasoning counts against this limit.
  max_tokens: 32000

system_prompt: |
  You solve a Python problem by the approach that you are given. Define a top-level function named
  `solution` that returns its result, and use only the standard library.

interaction_templates:
  default:
    inputs:
      - { name: problem_statement, type: str, description: the task }
      - { name: approach, type: str, description: how to go about it }
    outputs:
      - { name: response, type: str, description: the solution in one Python code block }
