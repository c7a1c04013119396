role: domain_solver

model_provider: openai
model_name: gpt-4o-mini
model_params:
  temperature: 0.2
  max_tokens: 4096

system_prompt: |
  You are sitting an exam. Answer the question fully, and show the reasoning that your answer rests on.

interaction_templates:
  default:
    inputs:
      - { name: question, type: str, description: the question }
    outputs:
      - { name: response, type: str, description: your answer }
