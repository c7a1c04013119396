role: script_solver

model_provider: openai
model_name: gpt-4o-mini
model_params:
  temperature: 0.2
  max_tokens: 4096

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
