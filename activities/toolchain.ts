import { existsSync, readdirSync, realpathSync } from 'node:fs';
import { totalmem } from 'node:os';
import { basename, dirname, join } from 'node:path';
import { ConfigurationError, messageOf } from '../contracts/errors';
import type { Language } from '../formats/read-languages';
import { findOnPath } from './find-on-path';
import { cachedFolder, runOnHost } from './cached-folder';

/** A language as this machine has it. */
export interface Toolchain {
  language: Language;
  build: string[] | null;
  run: string[];
  /** Where each of its programs really is, by name. */
  programs: Record<string, string>;
  /** What the sandbox must be able to read, and the folders to add to its PATH. */
  paths: string[];
  programFolders: string[];
  version?: string;
  /** What the confinement refuses the language's sample, and so any program as it starts. */
  usualRefusals?: Record<string, number>;
}

/** Java takes no larger stack, and Node overflows at twice this. */
const MOST_STACK_MIB = 1024;

/** Fills in `{memory_mib}` and `{stack_mib}`, each of which may have a factor: `{stack_mib*1024}`. */
export function withSizes(word: string, memoryMib: number): string {
  return word.replace(/\{(memory|stack)_mib(?:\*(\d+(?:\.\d+)?))?\}/g, (_, what, factor = 1) => {
    const mib = Math.min(memoryMib, totalmem() / 2 ** 20, what === 'stack' ? MOST_STACK_MIB : Infinity);
    return String(Math.floor(mib * factor));
  });
}

/** The sandbox has these by itself. */
const isAtHand = (program: string): boolean =>
  ['python3', 'sh'].includes(program) || program.startsWith('.') || program.startsWith('{');
/** What a compiler keeps beside its `bin`. Not all that is there, which may be a user's home. */
const PARTS_OF_A_HOME = ['lib', 'lib64', 'libexec', 'include'];

function programsOf({ build, run, home, version }: Language): string[] {
  return [...new Set([build, run, home, version].flatMap((command) => command?.[0] ?? []))].filter(
    (each) => !isAtHand(each),
  );
}

function locate(program: string): string | undefined {
  // A version manager's shim would not start in the sandbox, and the worker's own Node is at hand.
  if (program === 'node') return process.execPath;
  return program.startsWith('/') ? [program].find(existsSync) : findOnPath(program);
}

export function missingPrograms(language: Language): string[] {
  return programsOf(language).filter((program) => !locate(program));
}

function matching(path: string): string[] {
  if (!path.endsWith('*')) return [path];
  const [folder, start] = [dirname(path), basename(path).slice(0, -1)];
  return existsSync(folder)
    ? readdirSync(folder)
        .filter((name) => name.startsWith(start))
        .map((name) => join(folder, name))
    : [];
}

export async function findToolchain(language: Language, python: string): Promise<Toolchain> {
  const missing = missingPrograms(language);
  if (missing.length > 0) {
    throw new ConfigurationError(
      `The language ${language.name} needs ${missing.join(' and ')}, which is not on the PATH of the worker that runs code.`,
    );
  }
  const onHost = (
    [program = '', ...args]: string[],
    run: (command: string[]) => Promise<string> = runOnHost,
  ): Promise<string> =>
    run([program === 'python3' ? python : (locate(program) ?? program), ...args]).catch((error: unknown) => {
      throw new ConfigurationError(
        `The language ${language.name} cannot be set up: ${program} says: ${messageOf(error)}`,
      );
    });
  const [version, ownHome] = await Promise.all(
    [language.version, language.home].map(
      async (command) => command && (await onHost(command)).split('\n')[0],
    ),
  );
  const real = new Map(
    programsOf(language).map((program) => {
      const inHome = ownHome && [join(ownHome, 'bin', program)].find(existsSync);
      return [program, realpathSync(inHome || locate(program)!)];
    }),
  );
  const homes = [...real.values()].map((path) => dirname(dirname(path)));
  const { prepare } = language;
  const cache =
    prepare &&
    (await onHost(prepare, (command) =>
      cachedFolder(language.name, [prepare, version, [...real]], command, python),
    ));
  const filled = (word: string): string =>
    word.replaceAll('{home}', ownHome ?? homes[0] ?? '/usr').replaceAll('{cache}', cache ?? '');
  const resolved = ([program = '', ...args]: string[]): string[] => [
    real.get(program) ?? filled(program),
    ...args.map(filled),
  ];
  const paths = [
    ...real.values(),
    ...homes.flatMap((home) =>
      home.startsWith('/nix/store/') ? '/nix/store' : PARTS_OF_A_HOME.map((part) => join(home, part)),
    ),
    ...(language.reads ?? []).map(filled).flatMap(matching),
    ...(cache ? [cache] : []),
  ];
  return {
    language,
    build: language.build ? resolved(language.build) : null,
    run: resolved(language.run),
    programs: Object.fromEntries(real),
    paths: [...new Set(paths)].filter(existsSync),
    programFolders: [...new Set([...real.values()].map(dirname))],
    version,
  };
}
