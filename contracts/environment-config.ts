import { DEFAULT_SANDBOX_LIMITS, type SandboxLimits } from './verdict';

/** One environment's entry in environment_config.yaml, with its defaults filled in. */
export interface EnvironmentConfig {
  agents: string[];
  max_attempts: number;
  /** The working time allowed for one problem, in seconds. */
  timeout: number;
  num_problems: number;
  batch_size: number | null;
  keep_history: boolean;
  /** The roles whose model `--model` replaces; null means those with "solver" or "fixer" in their name. */
  solver_roles: string[] | null;
  sandbox: SandboxLimits;
  custom_parameters: Record<string, unknown>;
  [other: string]: unknown;
}

export const DEFAULT_ENVIRONMENT_CONFIG: EnvironmentConfig = {
  agents: [],
  max_attempts: 3,
  timeout: 300,
  num_problems: 1,
  batch_size: null,
  keep_history: true,
  solver_roles: null,
  sandbox: DEFAULT_SANDBOX_LIMITS,
  custom_parameters: {},
};
