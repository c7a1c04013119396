import { readdirSync } from 'node:fs';
import { hostname } from 'node:os';
import { join, parse, resolve } from 'node:path';
import { ConfigurationError } from '../../contracts/errors';
import { LIMITS } from '../../contracts/limits';
import type { Role } from '../../contracts/role';
import { PACKAGE_ROOT } from '../../formats/folders';
import { readTextFile, rememberParses, unreadableFileError } from '../../formats/read-text-file';
import { YamlSource } from '../../formats/yaml-source';
import { isRecord } from './fields/coerce-value';
import { currentForm } from './role-file/current-form';
import { olderForm } from './role-file/older-form';

const DEFAULT_FOLDER = join('configs', 'agents');
const parseChanged = rememberParses(parseRole);

export class UnknownRoleError extends ConfigurationError {}

/** The user's role of that name, else the shipped one. A role is known by its file's name. */
export async function loadRole(name: string, env: NodeJS.ProcessEnv = process.env): Promise<Role> {
  // The name is looked up in a listing and never joined to a path, so it cannot leave the folder.
  const files = findRoleFiles(env);
  const [file, twin] = files.get(name) ?? [];
  if (file === undefined) {
    throw new UnknownRoleError(
      `There is no role ${JSON.stringify(name)} in ${env.AGENT_CONFIGS_PATH || DEFAULT_FOLDER}. The roles are: ${[...files.keys()].sort().join(', ')}.`,
    );
  }
  if (twin) throw new ConfigurationError(`${file} and ${twin} both define the role ${name}; remove one.`);
  return { ...parseChanged(await readTextFile(file, LIMITS.yamlFileBytes), file), role: name };
}

export async function loadShippedRole(name: string): Promise<Role> {
  const file = join(PACKAGE_ROOT, DEFAULT_FOLDER, `${name}.yaml`);
  return parseChanged(await readTextFile(file, LIMITS.yamlFileBytes), file);
}

/** The names of the user's and the shipped roles, sorted. No file is read. */
export async function listRoles(env: NodeJS.ProcessEnv = process.env): Promise<string[]> {
  return [...findRoleFiles(env).keys()].sort();
}

function findRoleFiles(env: NodeJS.ProcessEnv): Map<string, string[]> {
  const shippedFiles = listFolder(join(PACKAGE_ROOT, DEFAULT_FOLDER));
  const folder = env.AGENT_CONFIGS_PATH || DEFAULT_FOLDER;
  try {
    return new Map([...shippedFiles, ...listFolder(folder)]);
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    if (code !== 'ENOENT' && code !== 'ENOTDIR') throw unreadableFileError(folder, error);
    if (env.AGENT_CONFIGS_PATH)
      throw new ConfigurationError(`AGENT_CONFIGS_PATH: ${folder} is not a folder.`);
    return shippedFiles;
  }
}

function listFolder(folder: string): Map<string, string[]> {
  const files = new Map<string, string[]>();
  for (const entry of readdirSync(folder).sort()) {
    if (!/^[^.].*\.ya?ml$/i.test(entry)) continue;
    const { name } = parse(entry);
    files.set(name, [...(files.get(name) ?? []), join(folder, entry)]);
  }
  return files;
}

/** Reads a role file of either form. */
function parseRole(text: string, fileName: string): Role {
  const source = new YamlSource(text, fileName);
  const { value } = source;
  const isOlder =
    isRecord(value) && !('model_name' in value) && ('agent_name' in value || 'configs' in value);
  return source.check(isOlder ? olderForm : currentForm);
}

/** The same for two processes that read the same role files. */
export function placeOfRoles(env: NodeJS.ProcessEnv): string {
  return `${hostname()}:${resolve(env.AGENT_CONFIGS_PATH || DEFAULT_FOLDER)}`;
}
