import { ConfigurationError, messageOf } from '../../contracts/errors';
import type { Confinement } from '../../contracts/verdict';
import { explainFailure } from './bubblewrap/explain-failure';
import { findPython } from './find-python';
import { SandboxError } from './sandbox-error';
import type { Programs, RunnerMode } from './start-runner';

export interface RunnerOptions {
  findBwrap: () => Promise<string>;
  /** `--no-sandbox`: the code runs on the host, as this user. */
  unsafe?: boolean;
  /** False starts bubblewrap anew for each job, which is also what happens where namespaces cannot nest. */
  warm?: boolean;
  /** Uses this one or none. By default, PRISMFLOW_CONFINEMENT, or else the first that starts. */
  confinement?: string;
  /** Whether a call that finds the sandbox idle may run two of its jobs at once. */
  mayOverlap?: boolean;
}

export interface Choice {
  name: Confinement;
  mode: RunnerMode;
  programs: Programs;
  /** For `doctor`. */
  description: string;
}

/** What a runner says once it has started. */
export type Greeting = 'ready' | 'unfiltered' | 'cannot_nest';
type TryToStart = (programs: Programs, mode: RunnerMode) => Promise<Greeting>;

const CHOICES = ['bubblewrap', 'landlock'];

/** bubblewrap allows generated code more, and Landlock starts on more machines. With neither, nothing runs. */
export async function chooseConfinement(options: RunnerOptions, tryToStart: TryToStart): Promise<Choice> {
  const { findBwrap, unsafe, warm = true, confinement: wanted = process.env.PRISMFLOW_CONFINEMENT } = options;
  if (wanted && !CHOICES.includes(wanted))
    throw new ConfigurationError(`PRISMFLOW_CONFINEMENT must be ${CHOICES.join(' or ')}, not "${wanted}".`);
  if (!unsafe && process.platform !== 'linux')
    throw new SandboxError(explainFailure('it exists only for Linux.'));
  const python = await findPython();
  const start = async (
    name: Confinement,
    mode: RunnerMode,
    bwrap: string | null,
    how: string,
  ): Promise<Choice> => {
    const programs = { python, bwrap };
    const greeting = await tryToStart(programs, mode);
    if (greeting === 'cannot_nest') return start(name, 'single', bwrap, how);
    const lack =
      bwrap && greeting === 'unfiltered' ? '; install libseccomp to filter its system calls too' : '';
    return { name, mode, programs, description: `Python ${python.version} ${how}${lack}` };
  };
  if (unsafe) {
    return start('none', 'unsafe', null, 'with NO sandbox').catch((error: unknown) => {
      throw new SandboxError(`Python cannot start: ${messageOf(error)}`);
    });
  }

  let whyNot = '';
  if (wanted !== 'landlock') {
    try {
      const bwrap = await findBwrap();
      return await start('bubblewrap', warm ? 'warm' : 'single', bwrap, `in bubblewrap (${bwrap})`);
    } catch (error) {
      whyNot = messageOf(error).trim();
      if (wanted) throw new SandboxError(explainFailure(whyNot));
    }
  }
  const since =
    whyNot && `, since bubblewrap does not start (${whyNot.split('\n')[0]}); web projects need that`;
  return start('landlock', 'landlock', null, `under landlock and seccomp${since}`).catch((error: unknown) => {
    const cause = messageOf(error);
    throw new SandboxError(
      whyNot
        ? explainFailure(whyNot, `Landlock cannot take its place: ${cause}`)
        : `Landlock cannot confine a job: ${cause}`,
    );
  });
}
