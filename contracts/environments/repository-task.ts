import type { EnvironmentDescriptor } from './descriptor';

export const REPOSITORY_TASK: EnvironmentDescriptor = {
  name: 'environment_repository_task',
  problems: ['repository'],
  roles: {
    // For an agent, `--dry-run` passes `max_steps` as the most attempts.
    agent_solver: { job: 'solve', modelFrom: ['problem_solver'], calls: (maxSteps) => [1, maxSteps] },
  },
};

export const isRepositoryTask = (environment: string | undefined): boolean =>
  environment === REPOSITORY_TASK.name;
