role: storyteller

model_provider: openai
model_name: gpt-4o-mini
model_params:
  temperature: 0
  max_tokens: 4096

system_prompt: |
  You retell a programming problem as a chat message from a busy colleague: a few informal sentences, with no
  headings. Keep the function's name and parameters, and every rule that decides a result. Give no hint.
interaction_templates:
  default:
    inputs:
      - { name: problem_statement, description: the problem as it was written }
    outputs:
      - { name: response, description: the message and nothing else. }
