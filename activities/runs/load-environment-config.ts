import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { z } from 'zod';
import {
  DEFAULT_ENVIRONMENT_CONFIG as DEFAULTS,
  type EnvironmentConfig,
} from '../../contracts/environment-config';
import { ConfigurationError } from '../../contracts/errors';
import { isRecord } from '../../contracts/json';
import { LIMITS } from '../../contracts/limits';
import { orDefault } from '../../contracts/request-schema';
import { nearestName, unknownKeyCause } from '../../contracts/schema-issues';
import { PACKAGE_ROOT } from '../../formats/folders';
import { configReader } from '../../formats/read-text-file';
import { YamlSource } from '../../formats/yaml-source';

export type EnvironmentConfigs = Map<string, EnvironmentConfig | ConfigurationError>;

const DEFAULT_FILES = ['configs/environment_config.yaml', 'configs/environment_config.yml'];
const SHIPPED_FILE = join(PACKAGE_ROOT, 'configs', 'environment_config.yaml');
const WRAPPER = 'environment_configs';
const SECONDS_PER_YEAR = 365 * 24 * 3600;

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

const environmentConfigSchema = z.strictObject({
  agents: roleNames,
  max_attempts: orDefault(count.max(LIMITS.maxAttempts), DEFAULTS.max_attempts),
  timeout: orDefault(seconds, DEFAULTS.timeout),
  num_problems: orDefault(count.max(LIMITS.numProblems), DEFAULTS.num_problems),
  batch_size: orDefault(count.nullable(), DEFAULTS.batch_size),
  keep_history: orDefault(flag, DEFAULTS.keep_history),
  solver_roles: orDefault(roleNames.nullable(), DEFAULTS.solver_roles),
  sandbox: orDefault(sandbox, DEFAULTS.sandbox),
  custom_parameters: orDefault(z.record(z.string(), z.unknown()), DEFAULTS.custom_parameters),
});
const KNOWN_KEYS = Object.keys(environmentConfigSchema.shape);

const readConfigFile = configReader((text, file): EnvironmentConfigs => {
  const shipped = readConfigs(readFileSync(SHIPPED_FILE, 'utf8'), SHIPPED_FILE, new Map());
  return new Map([...shipped, ...readConfigs(text, file, shipped)]);
});

/** Each environment's config, or what is wrong with it. Throws only if the file as a whole cannot be read. */
export async function loadEnvironmentConfigs(
  env: NodeJS.ProcessEnv = process.env,
): Promise<{ file: string; configs: EnvironmentConfigs }> {
  const file = env.ENVIRONMENT_CONFIG_PATH || DEFAULT_FILES.find((path) => existsSync(path)) || SHIPPED_FILE;
  return { file, configs: await readConfigFile(file) };
}

function readConfigs(text: string, file: string, builtIn: EnvironmentConfigs): EnvironmentConfigs {
  if (text.trim() === '')
    throw new ConfigurationError(`${file}: is empty. Remove it to use the shipped settings.`);
  const source = new YamlSource(text, file);
  const entries = z.record(z.string(), z.unknown()).nullish();
  const { [WRAPPER]: wrapped, ...unwrapped } = source.check(entries) ?? {};
  const entriesAt = (parent: string[], given?: object | null) =>
    Object.entries(given ?? {}).map(([name, entry]) => ({ name, entry, path: [...parent, name] }));
  const inWrapper = source.check(entries, [WRAPPER], wrapped ?? null);
  const configs: EnvironmentConfigs = new Map();
  for (const { name, entry, path } of [...entriesAt([], unwrapped), ...entriesAt([WRAPPER], inWrapper)]) {
    // Read as an environment, a misspelt wrapper would let the shipped settings run in silence.
    if (path.length === 1 && nearestName(name, [WRAPPER]))
      throw source.errorAt(path, `did you mean ${WRAPPER}?`);
    try {
      if (configs.has(name)) throw source.errorAt(path, 'is given twice');
      configs.set(name, readConfig(source, path, entry, builtIn.get(name)));
    } catch (error) {
      if (!(error instanceof ConfigurationError)) throw error;
      configs.set(name, error);
    }
  }
  return configs;
}

function readConfig(
  source: YamlSource,
  path: string[],
  entry: unknown,
  builtIn: EnvironmentConfig | ConfigurationError | undefined,
): EnvironmentConfig {
  if (!isRecord(entry)) return source.check(environmentConfigSchema, path, entry);
  const isCustom = ([key]: [string, unknown]): boolean => !builtIn && !KNOWN_KEYS.includes(key);
  const isUnset = ([key, value]: [string, unknown]): boolean => value === null && KNOWN_KEYS.includes(key);
  const custom = Object.fromEntries(Object.entries(entry).filter(isCustom));
  const settings = Object.fromEntries(
    Object.entries(entry).filter((pair) => !isCustom(pair) && !isUnset(pair)),
  );
  const misspelt = Object.keys(custom).find((key) => nearestName(key, KNOWN_KEYS));
  if (misspelt) {
    throw source.errorAt(
      [...path, misspelt],
      `${unknownKeyCause(misspelt, KNOWN_KEYS)} If not, put it under custom_parameters.`,
    );
  }
  const inherited = builtIn instanceof ConfigurationError ? {} : builtIn;
  const config = source.check(environmentConfigSchema, path, { ...inherited, ...settings });
  const stranger = config.solver_roles?.find((role) => !config.agents.includes(role));
  if (stranger)
    throw source.errorAt(
      [...path, 'solver_roles'],
      `${stranger} is not one of the agents (${config.agents.join(', ')})`,
    );
  return { ...custom, ...config, custom_parameters: { ...custom, ...config.custom_parameters } };
}
