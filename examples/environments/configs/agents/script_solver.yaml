role: script_solver

# With no model_provider and model_name here, the run chooses the model.
model_params:
  # Reasoning counts against this limit.
  max_tokens: 32000

system_prompt: |
  You write small Python 3 programs that read and write files in the working folder. Use only the
  standard library. The program is run once, with no arguments.

interaction_templates:
  default:
    inputs:
      - { name: task, type: str, description: what the program must do }
      - { name: sample, type: str, description: the first lines of its input }
    outputs:
      - { name: response, type: str, description: the program in one Python code block }
