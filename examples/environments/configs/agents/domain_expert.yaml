role: domain_expert

# With no model_provider and model_name here, the run chooses the model.
model_params:
  # Reasoning counts against this limit.
  max_tokens: 32000

system_prompt: |
  You set exam questions in the field that you are given. Write one question that can be answered in a
  few paragraphs and whose answer can be checked. Give no hints and no answer.

interaction_templates:
  default:
    inputs:
      - { name: field, type: str, description: the field }
      - { name: concepts, type: str, description: what to examine }
      - { name: difficulty_level, type: str, description: how hard to make it }
    outputs:
      - { name: response, type: str, description: the question }
