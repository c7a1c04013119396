environment_configs:
  environment_retold_challenge:
    agents: [challenge_designer, storyteller, test_generator, reference_solver, problem_solver, problem_fixer]

  environment_domain_pipeline:
    agents: [domain_expert, rubric_writer, domain_solver, domain_marker]
    field: databases
    pass_mark: 0.7

  environment_parallel_solvers:
    agents: [challenge_designer, test_generator, strategy_solver]
    approaches: [the simplest code that works, the best running time, the least memory]

  environment_iterative_refinement:
    agents: [challenge_designer, test_generator, problem_solver, code_critic]
    max_attempts: 3

  environment_file_execution:
    agents: [script_solver]
    sandbox: { cpu_seconds: 5 }
