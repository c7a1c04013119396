import { z } from 'zod';
import { DEFAULT_ENVIRONMENT_CONFIG as DEFAULTS } from '../../contracts/environment-config';
import { LIMITS } from '../../contracts/limits';

const SECONDS_PER_YEAR = 365 * 24 * 3600;

/** A key that is absent or has no value takes its default. */
function orDefault<Value, Fallback>(
  schema: z.ZodType<Value>,
  fallback: Fallback,
): z.ZodType<Value | Fallback> {
  return schema.nullish().transform((value) => value ?? structuredClone(fallback));
}

const count = z.int().min(1);
const seconds = z.number().positive().max(SECONDS_PER_YEAR);
const roleNames = z.array(z.string().min(1));
// Python's YAML reads yes, no, on and off as booleans.
const flag = z.preprocess((value) => z.stringbool().safeParse(value).data ?? value, z.boolean());

const sandbox = z.strictObject({
  cpu_seconds: orDefault(count, DEFAULTS.sandbox.cpu_seconds),
  wall_seconds: orDefault(seconds, DEFAULTS.sandbox.wall_seconds),
  memory_mib: orDefault(count, DEFAULTS.sandbox.memory_mib),
  processes: orDefault(count, DEFAULTS.sandbox.processes),
  disk_mib: orDefault(count, DEFAULTS.sandbox.disk_mib),
  output_kib: orDefault(count, DEFAULTS.sandbox.output_kib),
});

export const environmentConfigSchema = z.strictObject({
  agents: roleNames,
  max_attempts: orDefault(count.max(LIMITS.maxAttempts), DEFAULTS.max_attempts),
  timeout: orDefault(seconds, DEFAULTS.timeout),
  num_problems: orDefault(count.max(LIMITS.numProblems), DEFAULTS.num_problems),
  batch_size: orDefault(count, DEFAULTS.batch_size),
  keep_history: orDefault(flag, DEFAULTS.keep_history),
  solver_roles: orDefault(roleNames, DEFAULTS.solver_roles),
  sandbox: orDefault(sandbox, DEFAULTS.sandbox),
  custom_parameters: orDefault(z.record(z.string(), z.unknown()), DEFAULTS.custom_parameters),
});
