import type { Plugin, TransformFailure } from 'esbuild';
import { isBuiltin } from 'node:module';
import { dirname } from 'node:path';
import { pathToFileURL } from 'node:url';
import { messageOf } from '../../../contracts/errors';
import { readTextFile } from '../../../formats/read-text-file';
import * as api from './config-api';

export const MAX_SOURCE_BYTES = 16 * 2 ** 20;
/** Where the bundle finds this process's prismflow, whether or not one is installed beside the config. */
export const API_GLOBAL = "globalThis[Symbol.for('prismflow.config-api')]";

/** Gives a bundle the `require` of CommonJS, and what each file needs to resolve paths from its own folder. */
export const bundleHeading = (configPath: string): string =>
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
export function configPlugin(sources: Map<string, string>): Plugin {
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
