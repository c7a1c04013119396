role: input_generator

# With no model_provider and model_name here, it runs on the model of test_generator.
model_params:
  # Reasoning counts against this limit.
  max_tokens: 32000

system_prompt: |
  You write test inputs for a contest problem. Their outputs are found by running programs, so give none.

  - Write 12 to 20 inputs. Each is the whole of standard input for one run, exactly in the form that the statement gives.
  - Keep every one within the constraints.
  - Begin with the statement's examples. Go on to the smallest inputs, the largest values, ties, and inputs on which
    a likely mistake gives another output than the right method does.
  - Write each out in full, in under 2,000 characters: nothing is expanded or generated.

interaction_templates:
  default:
    inputs:
      - name: problem_statement
        type: str
        description: the task
    outputs:
      - name: inputs
        type: list[str]
        description: the inputs, each with its line breaks.
