import { randomUUID } from 'node:crypto';
import { isBuiltin, Module, SourceMap, type SourceMapping } from 'node:module';
import { dirname, resolve } from 'node:path';
import type { BuildFailure, Message, Plugin, TransformFailure } from 'esbuild';
import { pathToFileURL } from 'node:url';
import { ConfigurationError, messageOf } from '../../../contracts/errors';
import { readTextFile } from '../../../formats/read-text-file';
import * as api from './config-api';

const MOST_ERRORS = 5;
const LOAD_SECONDS = 60;

export const MAX_SOURCE_BYTES = 16 * 2 ** 20;
/** Where the bundle finds this process's prismflow, whether or not one is installed beside the config. */
const API_GLOBAL = "globalThis[Symbol.for('prismflow.config-api')]";

/** Gives a bundle the `require` of CommonJS, and what each file needs to resolve paths from its own folder. */
const bundleHeading = (configPath: string): string =>
  [
    "import { createRequire as __prismflowRequire } from 'node:module';",
    "import { pathToFileURL as __prismflowUrl } from 'node:url';",
    `const require = __prismflowRequire(${JSON.stringify(configPath)});`,
  ].join(' ');

/** A bundle is one module, so each file's own place is written into it first. */
function placeOf(path: string): { define: Record<string, string>; banner: string } {
  const [filename, folder, url] = [path, dirname(path), pathToFileURL(path).href].map((each) =>
    JSON.stringify(each),
  ) as [string, string, string];
  return {
    define: {
      __filename: filename,
      __dirname: folder,
      'import.meta': '__prismflowMeta',
      'require.resolve': '__prismflowResolve',
    },
    banner: `const __prismflowResolve = (...args) => __prismflowRequire(${filename}).resolve(...args);
const __prismflowMeta = { filename: ${filename}, dirname: ${folder}, url: ${url}, resolve: (name) =>
  (/^[./]|:/.test(name) ? new URL(name, ${url}) : __prismflowUrl(__prismflowResolve(name))).href };`,
  };
}

/** Bundles a config's local files, noting each in `sources`, and leaves its packages to Node. */
function configPlugin(sources: Map<string, string>): Plugin {
  return {
    name: 'project-config',
    setup(build) {
      build.onResolve({ filter: /^/ }, async ({ path, kind, resolveDir, pluginData }) => {
        if (pluginData === 'resolving' || isBuiltin(path)) return undefined;
        if (path === 'prismflow' || path === 'web-codegen-scorer')
          return { path: 'prismflow', namespace: 'api' };
        const found = await build.resolve(path, { kind, resolveDir, pluginData: 'resolving' });
        if (found.errors.length > 0) return undefined;
        const isPackage = !/^[./]/.test(path) && /\/node_modules\/.*(?<!\.json)$/.test(found.path);
        // A bare path drops package.json's "type", so that a file's own syntax decides its format.
        if (!isPackage) return { path: found.path };
        return {
          path: kind === 'require-call' ? found.path : pathToFileURL(found.path).href,
          external: true,
        };
      });

      build.onLoad({ filter: /^/, namespace: 'api' }, () => ({
        contents: `export const { ${Object.keys(api).join(', ')} } = ${API_GLOBAL};`,
      }));

      build.onLoad({ filter: /\.([cm]?[jt]s|json)$/, namespace: 'file' }, async ({ path }) => {
        try {
          const source = await readTextFile(path, MAX_SOURCE_BYTES);
          sources.set(path, source);
          if (path.endsWith('.json')) return { contents: source, loader: 'json' };
          const { code } = await build.esbuild.transform(source, {
            ...placeOf(path),
            loader: path.endsWith('ts') ? 'ts' : 'js',
            sourcefile: path,
            sourcemap: 'inline',
          });
          return { contents: code, loader: 'js' };
        } catch (error) {
          const [syntax] = (error as Partial<TransformFailure>).errors ?? [];
          const text = syntax ? `${path}:${syntax.location?.line}: ${syntax.text}` : messageOf(error);
          return { errors: [{ text, detail: 'located' }] };
        }
      });
    },
  };
}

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
