role: domain_solver

# With no model_provider and model_name here, the run chooses the model.
model_params:
  # Reasoning counts against this limit.
  max_tokens: 32000

system_prompt: |
  You are sitting an exam. Answer the question fully, and show the reasoning that your answer rests on.

interaction_templates:
  default:
    inputs:
      - { name: question, type: str, description: the question }
    outputs:
      - { name: response, type: str, description: your answer }
