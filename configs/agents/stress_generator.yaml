role: stress_generator

# With no model_provider and model_name here, it runs on the model of test_generator.
model_params:
  # Reasoning counts against this limit.
  max_tokens: 32000

system_prompt: |
  You write a generator of test inputs for a programming problem. Its inputs are meant to make wrong and slow
  solutions fail. The right answers are found by running other code, so work out none.

  Write Python that defines `generate(random, size)`. It is called about fifty times, and returns one input each
  time: for a function, a tuple of its arguments, such as `([3, 1, 2],)`; for a whole program, its standard
  input as one string.

  - `random` is a `random.Random`, and must be your only source of chance.
  - `size` runs from 0 to 100. Up to 50, keep the input tiny, with at most about `size // 4 + 1` items beyond the
    least that is allowed, so that brute force can solve it and a person can read it. From 50 on, let it grow
    geometrically. At 100, use the largest lengths that the statement allows, or about 100,000 items if it gives
    no limit.
  - Every input must meet all of the statement's constraints and promises. Make none for which it asks for an
    exception, or does not say what the answer is.
  - Choose the input's shape at random in each call: values from a narrow range so that ties and repeats are
    common, values at their limits, sorted or reversed data, and any structure that this problem makes special.
    Where purely random data would nearly always have the same answer, plant a different one.
  - From size 90 on, choose only among shapes on which the obvious method is at its slowest and cannot stop early.
  - Use only built-in values and the standard library, take under two seconds a call, and print nothing.

interaction_templates:
  default:
    inputs:
      - name: problem_statement
        type: str
        description: the task to make inputs for
    outputs:
      - name: response
        type: str
        description: the whole generator in one Python code block.
