import { posix } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import type { FileState } from './changes';

type Table = Record<string, unknown>;

/** A file that holds both the project's settings and its test runner's. */
interface SharedFormat {
  parse(text: string): Table;
  print(table: Table): string;
  /** The table that has the runner's keys, if it is not the top one. */
  under?: string;
  runnerKeys: RegExp;
}

const FORMATS: Record<string, () => Promise<SharedFormat>> = {
  'package.json': async () => ({
    parse: (text) => JSON.parse(text) as Table,
    print: (table) => `${JSON.stringify(table, null, 2)}\n`,
    runnerKeys: /^(?:scripts|jest.*|mocha|vitest|ava|tap|nyc|c8|babel)$/,
  }),
  'pyproject.toml': async () => {
    const { parse, stringify } = await import('smol-toml');
    return {
      parse: (text) => parse(text, { integersAsBigInt: true }),
      print: (table) => stringify(table, { numbersAsFloat: true }),
      under: 'tool',
      runnerKeys: /^(?:pytest|tox|coverage)$/,
    };
  },
  'setup.cfg': async () => ({
    parse(text) {
      const sections = new Map<string, string>();
      for (const section of text.split(/^(?=\[)/m)) {
        const name = /^\[(.*?)\]/.exec(section)?.[1] ?? '';
        sections.set(name, `${sections.get(name) ?? ''}${section.trimEnd()}\n\n`);
      }
      return Object.fromEntries(sections);
    },
    print: (table) => Object.values(table).join(''),
    runnerKeys: /pytest|^(?:tox|testenv|coverage|nosetests)/,
  }),
};

export const holdsRunnerSettings = (path: string): boolean => Object.hasOwn(FORMATS, posix.basename(path));

/**
 * `file`, with the test runner's settings of `trusted`. It is `file` itself if they are the same, and `trusted` if
 * either cannot be read.
 */
export async function withRunnerSettings(
  path: string,
  file: FileState | null,
  trusted: FileState | null,
): Promise<FileState | null> {
  if (file?.kind === 'link' || trusted?.kind === 'link') return trusted;
  const { parse, print, under, runnerKeys } = await FORMATS[posix.basename(path)]!();
  const split = (state: FileState | null) => {
    const whole = state ? parse(state.content.toString().replace(/^\uFEFF/, '')) : {};
    const entries = Object.entries((under ? whole[under] : whole) ?? {});
    const part = (isOfRunner: boolean) =>
      Object.fromEntries(entries.filter(([key]) => runnerKeys.test(key) === isOfRunner));
    return { whole, runner: part(true), rest: part(false) };
  };
  try {
    const [{ whole, runner, rest }, wanted] = [split(file), split(trusted).runner];
    if (isDeepStrictEqual(runner, wanted)) return file;
    if (!file) return trusted;
    const table = { ...rest, ...wanted };
    return { kind: 'file', content: Buffer.from(print(under ? { ...whole, [under]: table } : table)) };
  } catch {
    return trusted;
  }
}
