# The settings of each environment. docs/environments.md lists every key.
environment_coding_challenge:
  agents:
    - challenge_designer
    - test_generator
    # Checks each generated suite. Without it, a wrong test fails right code.
    - reference_solver
    # These two add about fifty generated inputs, some at the largest size. Without them, slow code passes.
    - stress_generator
    - fast_reference
    - problem_solver
    - problem_fixer
  max_attempts: 3
  # Seconds of working time for one problem. Queueing and backing off do not count.
  timeout: 14400
  num_problems: 1

environment_enhanced_coding_challenge:
  agents:
    - challenge_designer_advanced
    - test_generator
    - test_validator
    - reference_solver
    - stress_generator
    - fast_reference
    - problem_solver
    - problem_fixer
    - test_error_analyzer
  max_attempts: 3
  timeout: 14400
  num_problems: 5

environment_program_challenge:
  agents:
    - program_designer
    - input_generator
    # Asked twice. An input becomes a case if both programs print the same for it.
    - program_reference
    - stress_generator
    - fast_reference
    - problem_solver
    - problem_fixer
  max_attempts: 3
  timeout: 14400
  num_problems: 1

environment_repository_task:
  agents:
    - agent_solver
  max_attempts: 1
  # Seconds of the model's replies and commands together. The files are then graded as they are.
  timeout: 14400
  sandbox:
    # For one run of the tests. An agent's command has the plan's agent.command_seconds.
    cpu_seconds: 1800
    wall_seconds: 1800
    memory_mib: 4096
    processes: 512
    disk_mib: 2048
