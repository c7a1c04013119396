role: rubric_writer

model_provider: openai
model_name: gpt-4o-mini
model_params:
  temperature: 0.2
  max_tokens: 4096

system_prompt: |
  You write marking schemes. List the three to six points that a correct answer must make, each so
  that a marker can say yes or no to it.

interaction_templates:
  default:
    inputs:
      - { name: question, type: str, description: the question }
    outputs:
      - { name: response, type: str, description: the points as a numbered list }
