import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { z } from 'zod';
import type { EnvironmentConfig } from '../../contracts/environment-config';
import { ConfigurationError } from '../../contracts/errors';
import { LIMITS } from '../../contracts/limits';
import { nearestName, unknownKeyCause } from '../../contracts/schema-issues';
import { PACKAGE_ROOT } from '../../formats/folders';
import { readTextFile, rememberParses } from '../../formats/read-text-file';
import { YamlSource } from '../../formats/yaml-source';
import { isRecord } from '../roles/fields/coerce-value';
import { environmentConfigSchema } from './environment-config-schema';

export type EnvironmentConfigs = Map<string, EnvironmentConfig | ConfigurationError>;

const DEFAULT_FILES = ['configs/environment_config.yaml', 'configs/environment_config.yml'];
const SHIPPED_FILE = join(PACKAGE_ROOT, 'configs', 'environment_config.yaml');
const WRAPPER = 'environment_configs';
const KNOWN_KEYS = Object.keys(environmentConfigSchema.shape);

const parseChanged = rememberParses((text, file): EnvironmentConfigs => {
  const shipped = readConfigs(readFileSync(SHIPPED_FILE, 'utf8'), SHIPPED_FILE, new Map());
  return new Map([...shipped, ...readConfigs(text, file, shipped)]);
});

/** Each environment's config, or what is wrong with it. Throws only if the file as a whole cannot be read. */
export async function loadEnvironmentConfigs(
  env: NodeJS.ProcessEnv = process.env,
): Promise<{ file: string; configs: EnvironmentConfigs }> {
  const file = env.ENVIRONMENT_CONFIG_PATH || DEFAULT_FILES.find((path) => existsSync(path)) || SHIPPED_FILE;
  return { file, configs: parseChanged(await readTextFile(file, LIMITS.yamlFileBytes), file) };
}

function readConfigs(text: string, file: string, builtIn: EnvironmentConfigs): EnvironmentConfigs {
  if (text.trim() === '')
    throw new ConfigurationError(`${file}: is empty. Remove it to use the shipped settings.`);
  const source = new YamlSource(text, file);
  const entries = z.record(z.string(), z.unknown()).nullish();
  const { [WRAPPER]: wrapped, ...unwrapped } = source.check(entries) ?? {};
  const paths = [
    ...Object.entries(unwrapped).map(([name, entry]) => ({ name, entry, path: [name] })),
    ...Object.entries(source.check(entries, [WRAPPER], wrapped ?? null) ?? {}).map(([name, entry]) => ({
      name,
      entry,
      path: [WRAPPER, name],
    })),
  ];
  const configs: EnvironmentConfigs = new Map();
  for (const { name, entry, path } of paths) {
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
