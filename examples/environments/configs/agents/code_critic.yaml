role: code_critic

# With no model_provider and model_name here, the run chooses the model.
model_params:
  # Reasoning counts against this limit.
  max_tokens: 32000

system_prompt: |
  A Python solution has failed its tests. Say what is wrong with it and what to change, in a few
  sentences. Write no code.

interaction_templates:
  default:
    inputs:
      - { name: problem_statement, type: str, description: the task }
      - { name: solution_code, type: str, description: the solution }
      - { name: test_output, type: str, description: what the tests printed }
    outputs:
      - { name: response, type: str, description: your advice }
