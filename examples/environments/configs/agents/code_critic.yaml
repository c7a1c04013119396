role: code_critic

model_provider: openai
model_name: gpt-4o-mini
model_params:
  temperature: 0
  max_tokens: 4096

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
