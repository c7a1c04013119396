import { readdirSync } from 'node:fs';
import { hostname } from 'node:os';
import { join, parse, resolve } from 'node:path';
import { groupBy } from '../../contracts/collections';
import { ConfigurationError } from '../../contracts/errors';
import type { Role } from '../../contracts/role';
import { PACKAGE_ROOT } from '../../formats/folders';
import { configReader, unreadableFileError } from '../../formats/read-text-file';
import { parseRole } from './parse-role';

const DEFAULT_FOLDER = join('configs', 'agents');
const readRole = configReader(parseRole);

export class UnknownRoleError extends ConfigurationError {}

/** The user's role of that name, else the shipped one. A role is known by its file's name. */
export async function loadRole(
  name: string,
  env: NodeJS.ProcessEnv = process.env,
  files = findRoleFiles(env),
): Promise<Role> {
  // The name is looked up in a listing and never joined to a path, so it cannot leave the folder.
  const [file, twin] = files.get(name) ?? [];
  if (file === undefined) {
    throw new UnknownRoleError(
      `There is no role ${JSON.stringify(name)} in ${env.AGENT_CONFIGS_PATH || DEFAULT_FOLDER}. The roles are: ${[...files.keys()].sort().join(', ')}.`,
    );
  }
  if (twin) throw new ConfigurationError(`${file} and ${twin} both define the role ${name}; remove one.`);
  return { ...(await readRole(file)), role: name };
}

export function loadShippedRole(name: string): Promise<Role> {
  return readRole(join(PACKAGE_ROOT, DEFAULT_FOLDER, `${name}.yaml`));
}

/** The files of the user's and the shipped roles, by name. No file is read. */
export function findRoleFiles(env: NodeJS.ProcessEnv): Map<string, string[]> {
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
  const entries = readdirSync(folder).filter((entry) => /^[^.].*\.ya?ml$/i.test(entry));
  const files = entries.sort().map((entry) => join(folder, entry));
  return groupBy(files, (file) => parse(file).name);
}

/** The same for two processes that read the same role files. */
export function placeOfRoles(env: NodeJS.ProcessEnv): string {
  return `${hostname()}:${resolve(env.AGENT_CONFIGS_PATH || DEFAULT_FOLDER)}`;
}
