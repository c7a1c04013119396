import { randomUUID } from 'node:crypto';
import { Module, SourceMap, type SourceMapping } from 'node:module';
import { resolve } from 'node:path';
import type { BuildFailure, Message } from 'esbuild';
import { ConfigurationError, messageOf } from '../../../contracts/errors';
import * as api from './config-api';
import { API_GLOBAL, bundleHeading, configPlugin } from './config-plugin';

const MOST_ERRORS = 5;
const LOAD_SECONDS = 60;

/** Node's own import(). One written here would be rewritten or refused by test runners, ours and users'. */
function nativeImport(url: string): Promise<{ default?: unknown }> {
  const bridge = new Module(__filename) as Module & { _compile(code: string, file: string): void };
  bridge._compile(`module.exports = (url, api) => ((${API_GLOBAL} = api), import(url));`, __filename);
  return bridge.exports(url, api);
}

/** Runs a config afresh. `sources` holds the text of each local file that it imports, and its own. */
export async function importConfig(
  path: string,
): Promise<{ exported: unknown; sources: Map<string, string> }> {
  const { build } = await import('esbuild');
  const sources = new Map<string, string>();
  const { outputFiles } = await build({
    entryPoints: [path],
    absWorkingDir: '/',
    outfile: '/config.js',
    write: false,
    bundle: true,
    format: 'esm',
    platform: 'node',
    target: 'node20',
    conditions: [],
    banner: { js: bundleHeading(path) },
    sourcemap: 'external',
    sourcesContent: false,
    logLevel: 'silent',
    plugins: [configPlugin(sources)],
  }).catch((failure: BuildFailure) => {
    if (!failure.errors?.length) throw failure;
    const lines = failure.errors.slice(0, MOST_ERRORS).map((error) => describe(error, path));
    throw new ConfigurationError(lines.join('\n'));
  });

  const output = (ending: string): string => outputFiles.find((each) => each.path.endsWith(ending))!.text;
  // Node keeps a module, or its failure, for good, so each load has a name of its own.
  const name = `config-${randomUUID()}`;
  const code = Buffer.from(`${output('.js')}\n//# sourceURL=${name}`).toString('base64');
  let timer: NodeJS.Timeout | undefined;
  const overdue = new Promise<never>((_, reject) => {
    timer = setTimeout(reject, LOAD_SECONDS * 1000, new Error(`did not load within ${LOAD_SECONDS} s`));
  });
  try {
    const loaded = await Promise.race([nativeImport(`data:text/javascript;base64,${code}`), overdue]);
    const compiled = loaded.default as { __esModule?: boolean; default?: unknown } | undefined;
    return { exported: compiled?.__esModule ? compiled.default : compiled, sources };
  } catch (thrown) {
    const frame = new RegExp(`(?:${name}|;base64,[\\w+/=]+):(\\d+):(\\d+)`);
    const [, line, column] = frame.exec(String(Object(thrown).stack)) ?? [];
    const origin: Partial<SourceMapping> = line
      ? new SourceMap(JSON.parse(output('.map'))).findEntry(+line - 1, Number(column) - 1)
      : {};
    const file = resolve('/', decodeURIComponent(origin.originalSource ?? ''));
    const place = sources.has(file) ? `${file}:${origin.originalLine! + 1}` : path;
    const cause = messageOf(thrown).replace(/data:text\/javascript;base64,[\w+/=]+/g, path);
    throw new ConfigurationError(`${place}: ${cause}`);
  } finally {
    clearTimeout(timer);
  }
}

function describe({ text, location, detail }: Message, path: string): string {
  if (detail === 'located') return text;
  const missing = /^No matching export in "api:prismflow" for import "(.+)"$/.exec(text)?.[1];
  const cause = missing
    ? `prismflow has no ${missing} for a config to import. It has ${Object.keys(api).join(', ')}.`
    : text;
  // The line is left out: it counts in the compiled file.
  return `${location ? resolve('/', location.file) : path}: ${cause}`;
}
