import { ConfigurationError, messageOf } from '../../contracts/errors';
import { DEFAULT_SANDBOX_LIMITS, type Confinement } from '../../contracts/verdict';
import { remember } from '../remember';
import { Backend, type Launcher, type SessionSpec } from './backend';
import { bubblewrap } from './backends/bubblewrap';
import { landlock } from './backends/landlock';
import { none } from './backends/none';
import { explainFailure } from './explain-failure';
import { findPython, type Python } from './find-python';
import { SandboxError } from './sandbox-error';
import type { Session } from './session';

export interface SandboxOptions {
  findBwrap: () => Promise<string>;
  /** `--no-sandbox`. */
  unsafe?: boolean;
  /** False starts bubblewrap anew for each session, which is also what happens where namespaces cannot nest. */
  warm?: boolean;
  /** Uses this one or none. By default, PRISMFLOW_CONFINEMENT, or else the first that starts. */
  confinement?: string;
}

/** Finds the back end that confines generated code on this machine. With none, nothing runs. */
export class Sandbox {
  private readonly chosen = new Map<string, Promise<Backend>>();

  constructor(private readonly options: SandboxOptions) {}

  /**
   * The first back end that offers what `trial` needs, and can run a command in it. The choice is made once, so that a passing fault
   * cannot change the confinement in the middle of a study.
   */
  backendFor(trial: SessionSpec): Promise<Backend> {
    return remember(this.chosen, String(trial.needs), () => this.choose(trial));
  }

  /** Stops every session, and waits until their processes are gone. */
  async close(): Promise<void> {
    await Promise.allSettled([...this.chosen.values()].map(async (backend) => (await backend).close()));
  }

  /** bubblewrap allows generated code more, and Landlock starts on more machines. */
  private launchers(): Launcher[] {
    if (this.options.unsafe) return [none];
    if (process.platform !== 'linux') throw new SandboxError(explainFailure('it exists only for Linux.'));
    let found: Promise<string> | undefined;
    const findBwrap = (): Promise<string> => (found ??= this.options.findBwrap());
    return [bubblewrap(findBwrap, this.options.warm ?? true), bubblewrap(findBwrap, false), landlock];
  }

  private async choose(trial: SessionSpec): Promise<Backend> {
    const all = this.launchers();
    const { unsafe, confinement: wanted = process.env.PRISMFLOW_CONFINEMENT } = this.options;
    const names: string[] = [...new Set(all.map(({ name }) => name))];
    if (wanted && !unsafe && !names.includes(wanted))
      throw new ConfigurationError(`PRISMFLOW_CONFINEMENT must be ${names.join(' or ')}, not "${wanted}".`);
    const able = all.filter(({ lacks }) => !trial.needs?.some((need) => lacks.includes(need)));
    const named = able.filter(({ name }) => name === wanted);
    const python = await findPython();

    const causes: Partial<Record<Confinement, string>> = {};
    for (const launcher of named.length > 0 ? named : able) {
      const whyNot = launcher.name !== 'bubblewrap' && causes.bubblewrap?.split('\n')[0];
      const since = whyNot ? `, since bubblewrap does not start (${whyNot}); web projects need that` : '';
      let backend;
      try {
        const description = `Python ${python.version} ${await launcher.describe()}${since}`;
        backend = new Backend(launcher, python, description);
        await backend.withSession(trial, undefined, (session) => tryToRun(session, python));
        return backend;
      } catch (error) {
        await backend?.close();
        causes[launcher.name] =
          error instanceof SandboxError && error.cause ? String(error.cause) : messageOf(error).trim();
      }
    }
    throw new SandboxError(explain(causes, able.length < all.length));
  }
}

async function tryToRun(session: Session, { executable }: Python): Promise<void> {
  const command = [executable, '-S', '-c', ''];
  const limits = { ...DEFAULT_SANDBOX_LIMITS, disk_mib: 1 };
  const { exit_code, errors } = await session.run({ command, limits, process_limits: 'none' });
  if (exit_code !== 0) throw new Error(`a confined process could not run. ${errors}`);
}

function explain(
  { bubblewrap, landlock, none }: Partial<Record<Confinement, string>>,
  needsLoopback: boolean,
): string {
  if (none) return `Python cannot start: ${none}`;
  if (!bubblewrap) return `Landlock cannot confine a job: ${landlock}`;
  if (needsLoopback)
    return explainFailure(
      bubblewrap,
      'A web project needs a network of its own, which only bubblewrap can give.',
    );
  return explainFailure(bubblewrap, landlock && `Landlock cannot take its place: ${landlock}`);
}
