import { readFile } from 'node:fs/promises';
import { isBuiltin, SourceMap, type SourceMapping } from 'node:module';
import { dirname, relative, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import type { BuildFailure, BuildOptions, Message, Plugin } from 'esbuild';
import { ConfigurationError, messageOf } from '../../contracts/errors';
import { decodeText } from '../../formats/decode-text';
import { errorOfThrown } from '../../workflows/engine/typed-errors';

export interface CompiledFile {
  /** A function expression that takes `module`, `exports`, `require`, and a loop guard or `__filename` and `__dirname`. */
  factory: string;
  /** The name to evaluate it under, by which `explain` knows its stack frames. */
  scriptName: string;
  /** An error that it threw, with the source file and line. */
  explain(thrown: unknown): ConfigurationError;
}

const MOST_ERRORS = 5;

/** esbuild reads only UTF-8, and turns other bytes into U+FFFD in silence. */
const decodeSources: Plugin = {
  name: 'decode',
  setup: (build) =>
    build.onLoad({ filter: /\.([cm]?[jt]s|json)$/, namespace: 'file' }, async ({ path }) => {
      if (/[\\/]node_modules[\\/]/.test(path)) return undefined;
      try {
        return { contents: decodeText(await readFile(path), relative('.', path)), loader: 'default' };
      } catch (error) {
        return { errors: [{ text: messageOf(error), detail: 'located' }] };
      }
    }),
};

/** Compiles one of a user's files, with its relative imports, to CommonJS. Types are not checked. */
export async function compileFile(file: string, runsIn: 'workflow' | 'node'): Promise<CompiledFile> {
  const { build } = await import('esbuild');
  const path = resolve(file);
  const meta = { url: pathToFileURL(path).href, filename: path, dirname: dirname(path) };
  const options: BuildOptions =
    runsIn === 'workflow'
      ? { platform: 'browser', external: ['prismflow', '@temporalio/workflow'] }
      : {
          platform: 'node',
          packages: 'external',
          define: Object.fromEntries(
            Object.entries(meta).map(([key, value]) => [`import.meta.${key}`, JSON.stringify(value)]),
          ),
        };
  const { outputFiles = [] } = await build({
    ...options,
    entryPoints: [path],
    absWorkingDir: process.cwd(),
    outfile: 'compiled.js',
    write: false,
    bundle: true,
    format: 'cjs',
    target: 'node20',
    // Temporal's sandbox has no loader for import().
    supported: { 'dynamic-import': false },
    sourcemap: 'external',
    sourcesContent: false,
    logLevel: 'silent',
    plugins: [decodeSources],
  }).catch((failure: BuildFailure) => {
    if (!failure.errors?.length) throw failure;
    throw new ConfigurationError(
      failure.errors
        .slice(0, MOST_ERRORS)
        .map((error) => describe(error, file))
        .join('\n'),
    );
  });

  const output = (ending: string): string =>
    outputFiles.find((each) => each.path.endsWith(ending))?.text ?? '';
  const scriptName = `compiled:${path}`;
  const code = output('.js').replace(/^#!.*/, '');
  const body =
    runsIn === 'node'
      ? code
      : await guardLoops(code).catch((error: unknown) => {
          // Its position is in the compiled code, which the user never sees.
          throw new ConfigurationError(`${file}: ${messageOf(error).replace(/ \(\d+:\d+\)$/, '')}`);
        });
  return {
    factory: `(function (module, exports, require, ${runsIn === 'node' ? '__filename, __dirname' : TICK}) {\n${body}\n})`,
    scriptName,
    explain(thrown) {
      const stack = String((thrown as Error | null)?.stack ?? '');
      const frames = stack.split(`${scriptName}:`).slice(1);
      const [, line, column] = frames.map((frame) => /^(\d+):(\d+)/.exec(frame)).find(Boolean) ?? [];
      // The map counts from 0, and the factory's heading takes a line.
      const origin: Partial<SourceMapping> = line
        ? new SourceMap(JSON.parse(output('.map'))).findEntry(+line - 2, Number(column) - 1)
        : {};
      const place =
        origin.originalSource && origin.originalLine !== undefined
          ? `${decodeURIComponent(origin.originalSource)}:${origin.originalLine + 1}`
          : file;
      return new ConfigurationError(`${place}: ${errorOfThrown(thrown).message}`);
    },
  };
}

function describe({ text, location, detail }: Message, file: string): string {
  if (detail === 'located') return text;
  const missing = /^Could not resolve "(.+)"$/.exec(text)?.[1];
  const cause =
    missing && isBuiltin(missing)
      ? `"${missing}" is part of Node, which an environment cannot use. Use it in an activities file.`
      : text;
  return `${location ? `${location.file}:${location.line}:${location.column + 1}` : file}: ${cause}`;
}

const TICK = '__prismflowTick';

interface SyntaxNode {
  type: string;
  start: number;
  end: number;
  body: SyntaxNode;
}

/**
 * Calls `TICK` in every loop and before every `await`, keeping line numbers. Temporal's own cure for code
 * that never yields is V8's timeout, which on Node 20 takes the whole worker down with it.
 */
async function guardLoops(code: string): Promise<string> {
  const { parse } = await import('acorn');
  const insertions: [position: number, text: string][] = [];

  function visit(value: unknown): void {
    if (typeof value !== 'object' || value === null) return;
    const { type, start, end, body } = value as SyntaxNode;
    if (/^(For(In|Of)?|(Do)?While)Statement$/.test(type))
      insertions.push([body.start, `{${TICK}();`], [body.end, '}']);
    if (type === 'AwaitExpression') insertions.push([start, `(${TICK}(),`], [end, ')']);
    Object.values(value).forEach(visit);
  }
  visit(parse(code, { ecmaVersion: 'latest', allowReturnOutsideFunction: true }));

  insertions.sort(([a], [b]) => a - b);
  const pieces = insertions.map(
    ([position, text], index) => code.slice(insertions[index - 1]?.[0] ?? 0, position) + text,
  );
  return pieces.join('') + code.slice(insertions.at(-1)?.[0] ?? 0);
}
