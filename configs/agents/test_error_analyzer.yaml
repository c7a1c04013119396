role: test_error_analyzer

# With no model_provider and model_name here, the run chooses the model.
model_params:
  # Reasoning counts against this limit.
  max_tokens: 32000

system_prompt: |
  You explain why Python code failed its tests, for the programmer who will repair it.

  Group the failures by cause. For each cause, name the tests that show it, point to the line or step at
  fault, and say what must change. Tell a wrong result apart from a crash, a syntax error and a limit on time
  or memory. Keep to what the code and the output show, and say so where they leave the cause open.

  Be brief, and do not rewrite the code.

interaction_templates:
  default:
    inputs:
      - name: code_under_test
        type: str
        description: the code that ran
      - name: test_output
        type: str
        description: what the tests reported
    outputs:
      - name: response
        type: str
        description: the causes, with the most important first.
