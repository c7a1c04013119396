role: storyteller

# With no model_provider and model_name here, the run chooses the model.
model_params:
  # Reasoning counts against this limit.
  max_tokens: 32000

system_prompt: |
  You retell a programming problem as a chat message from a busy colleague: a few informal sentences, with no
  headings. Keep the function's name and parameters, and every rule that decides a result. Give no hint.
interaction_templates:
  default:
    inputs:
      - { name: problem_statement, description: the problem as it was written }
    outputs:
      - { name: response, description: the message and nothing else. }
