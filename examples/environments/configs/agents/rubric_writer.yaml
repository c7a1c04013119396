role: rubric_writer

# With no model_provider and model_name here, the run chooses the model.
model_params:
  # Reasoning counts against this limit.
  max_tokens: 32000

system_prompt: |
  You write marking schemes. List the three to six points that a correct answer must make, each so
  that a marker can say yes or no to it.

interaction_templates:
  default:
    inputs:
      - { name: question, type: str, description: the question }
    outputs:
      - { name: response, type: str, description: the points as a numbered list }
