import { readFile } from 'node:fs/promises';
import { ConfigurationError, messageOf } from '../../../contracts/errors';

export interface Package {
  /** Of every kind, as name → version. */
  dependencies: Map<string, string>;
  scripts: string[];
  hasWorkspaces: boolean;
}

const KINDS = ['dependencies', 'devDependencies', 'optionalDependencies', 'peerDependencies'];

export async function readPackage(path: string | undefined): Promise<Package> {
  try {
    const text = path ? await readFile(path, 'utf8') : '{}';
    const fields = JSON.parse(text.replace(/^\uFEFF/, '')) as Record<string, object | undefined>;
    const pairs = KINDS.flatMap((kind) => Object.entries(fields[kind] ?? {}));
    return {
      dependencies: new Map(pairs.map(([name, version]) => [name, String(version)])),
      scripts: Object.keys(fields.scripts ?? {}),
      hasWorkspaces: fields.workspaces !== undefined,
    };
  } catch (error) {
    throw new ConfigurationError(`${path} cannot be read as a package.json: ${messageOf(error)}`);
  }
}
