import { existsSync } from 'node:fs';
import { isDeepStrictEqual } from 'node:util';
import { ConfigurationError } from '../../../contracts/errors';
import { DEFAULT_LANGUAGE, type ProgramAndCases } from '../../../contracts/program';
import { DEFAULT_SANDBOX_LIMITS, type CommandResult, type SandboxLimits } from '../../../contracts/verdict';
import { findLanguage } from '../../../formats/read-languages';
import { partsOf, type RunnerPool } from '../runner-pool';
import { findToolchain, type Toolchain } from './toolchain';

/** A build has limits of its own. Its files stay, so the disk's is added to the program's. */
export const BUILD_LIMITS = {
  cpu_seconds: 60,
  wall_seconds: 180,
  memory_mib: 2048,
  processes: 128,
  disk_mib: 256,
};

/** How a build, or the program's run on one input, ended. */
export interface Execution {
  /** Negative for a signal. */
  exit_code: number;
  ending: string;
  limit: CommandResult['limit'] | 'output';
  stderr: string;
  /** What it printed. */
  journal: string;
  cpu_seconds: number;
  need: string | null;
}

export type RunOn = (input: string, mostBytes: number) => Promise<Execution>;
type Use<T> = (build: Execution, runOn: RunOn, toolchain: Toolchain) => Promise<T>;
type Program = Pick<ProgramAndCases, 'solution' | 'language' | 'preamble'>;

export const hasSucceeded = ({ exit_code, limit }: Execution): boolean => exit_code === 0 && !limit;

const isInPlace = ({ paths }: Toolchain): boolean => paths.every(existsSync);

/** Builds and runs programs in the sandbox, with the toolchains of this machine. */
export class ProgramRunner {
  private readonly toolchains = new Map<string, Promise<Toolchain>>();

  constructor(private readonly runners: RunnerPool) {}

  /** Throws unless the language's sample works here, so that no fault of a toolchain is held against a program. */
  async toolchain(name?: string | null, doubted?: Toolchain): Promise<Toolchain> {
    const language = await findLanguage(name ?? DEFAULT_LANGUAGE);
    const key = JSON.stringify(language);
    const prove = async (): Promise<Toolchain> => {
      const toolchain = await findToolchain(
        language,
        (await this.runners.choose()).programs.python.executable,
      );
      if (language.sample === undefined) return toolchain;
      const tried = await this.run(
        toolchain,
        { solution: language.sample },
        DEFAULT_SANDBOX_LIMITS,
        async (build, runOn) => (hasSucceeded(build) ? runOn('', 1000) : build),
      );
      if (hasSucceeded(tried)) return toolchain;
      const said = (tried.stderr + tried.journal).trim().slice(0, 1000) || tried.ending;
      throw new ConfigurationError(
        `The language ${language.name} does not work in the sandbox. Its sample program gives: ${said}`,
      );
    };
    const proof = this.toolchains.get(key);
    const known = await proof;
    if (known && (known === doubted || !isInPlace(known)) && this.toolchains.get(key) === proof)
      this.toolchains.delete(key);
    if (!this.toolchains.has(key)) {
      this.toolchains.set(key, prove());
      this.toolchains.get(key)!.catch(() => this.toolchains.delete(key));
    }
    return this.toolchains.get(key)!;
  }

  /** Builds the program once. `use` may then run it on any number of inputs, one at a time. */
  async withBuilt<T>(program: Program, limits: SandboxLimits, use: Use<T>, signal?: AbortSignal): Promise<T> {
    const toolchain = await this.toolchain(program.language);
    let isBuilt = false;
    const watched: Use<T> = (build, ...rest) => ((isBuilt = hasSucceeded(build)), use(build, ...rest));
    const result = await this.run(toolchain, program, limits, watched, signal);
    const wasInPlace = isInPlace(toolchain);
    if (isBuilt && wasInPlace) return result;
    // A toolchain can be upgraded or removed under a worker, so a failed build counts only if the sample still builds.
    const fresh = await this.toolchain(program.language, toolchain);
    return wasInPlace && isDeepStrictEqual(fresh, toolchain)
      ? result
      : this.run(fresh, program, limits, use, signal);
  }

  private run<T>(
    toolchain: Toolchain,
    program: Program,
    given: SandboxLimits,
    use: Use<T>,
    signal?: AbortSignal,
  ): Promise<T> {
    const { language, build, paths, programFolders } = toolchain;
    const limits = { ...given, disk_mib: given.disk_mib + BUILD_LIMITS.disk_mib };
    const job = {
      kind: 'program',
      limits: { ...given, ...BUILD_LIMITS, disk_mib: limits.disk_mib },
      file: language.file,
      source: sourceOf(program, language.name),
      build,
      run: toolchain.run.map((word) => word.replaceAll('{memory_mib}', String(Math.floor(given.memory_mib)))),
      env: language.env ?? {},
      path: programFolders.map((folder) => `:${folder}`).join(''),
    } as const;
    return this.runners.with({ paths }).converse(
      job.limits,
      async (ask) => {
        const runOn: RunOn = (input, most_bytes) => ask<Execution>([{ limits, most_bytes }, input], limits);
        const result = await use(await ask<Execution>(partsOf(job)), runOn, toolchain);
        await ask([{}]);
        return result;
      },
      signal,
    );
  }
}

/** A preamble takes one line, after any import that must come first. */
function sourceOf({ solution, preamble }: Program, language: string): string {
  const text = solution.replace(/^\ufeff/, '');
  if (!preamble || language !== 'python') return text;
  const last = [...text.matchAll(/^from __future__ import .*\n/gm)].at(-1);
  const at = last ? last.index + last[0].length : 0;
  return `${text.slice(0, at)}exec(${JSON.stringify(preamble)})\n${text.slice(at)}`;
}
