import { realpath } from 'node:fs/promises';
import { dirname, relative, resolve } from 'node:path';
import { digestOf } from '../../../contracts/digest';
import { ConfigurationError } from '../../../contracts/errors';
import { readTextFile } from '../../../formats/read-text-file';
import { checkConfig } from './check-config';
import { importConfig, MAX_SOURCE_BYTES } from './import-config';
import type { LoadedProjectConfig } from './project-config';

interface Version {
  config: LoadedProjectConfig;
  sources: Map<string, string>;
}

const latest = new Map<string, Promise<Version | undefined>>();
const earlier = new Map<string, LoadedProjectConfig>();

/**
 * The live config, loaded anew only when its code has changed.
 * With a `digest`, it is the version that a run started with, or an error.
 */
export async function loadProjectConfig(configPath: string, digest?: string): Promise<LoadedProjectConfig> {
  const path = resolve(configPath);
  const known = earlier.get(`${digest}:${path}`);
  if (known) return known;

  const loading = (latest.get(path) ?? Promise.resolve(undefined)).then(async (version) =>
    version && (await isCurrent(version)) ? version : load(path),
  );
  latest.set(
    path,
    loading.catch(() => undefined),
  );
  const { config } = await loading;
  earlier.set(`${config.digest}:${path}`, config);
  if (digest === undefined || digest === config.digest) return config;
  throw new ConfigurationError(
    `${path}: it, or a file that it imports, has changed since this run started. Undo the change, or start a new run.`,
  );
}

async function isCurrent({ sources }: Version): Promise<boolean> {
  for (const [path, text] of sources) {
    if (text !== (await readTextFile(path, MAX_SOURCE_BYTES).catch(() => null))) return false;
  }
  return true;
}

async function load(path: string): Promise<Version> {
  const text = await readTextFile(path, MAX_SOURCE_BYTES);
  if (!/\.[cm]?[jt]s$/.test(path)) {
    throw new ConfigurationError(`${path}: a project's config is a .js, .mjs, .cjs or .ts file`);
  }
  const { exported, sources } = await importConfig(path);
  const folder = dirname(await realpath(path));
  const files = [...sources].map(([file, source]) => JSON.stringify([relative(folder, file), source]));
  const digest = digestOf(files.sort().join('\n'));
  // The path may be a link, which can come to lead elsewhere.
  if (!sources.has(path)) sources.set(path, text);
  return { config: { ...checkConfig(exported, path), digest }, sources };
}
