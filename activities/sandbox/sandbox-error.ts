import { ConfigurationError } from '../../contracts/errors';

/** The environment's code gave a step something that it cannot take. */
export class BadArgument extends ConfigurationError {}

/** The sandbox did not start, or something outside stopped it. It says nothing about the code inside. */
export class SandboxError extends Error {
  override name = 'SandboxError';
}

/** The job cannot be judged on this worker, however often it is tried. */
export class CannotJudge extends SandboxError {
  /** For `catch`: gives the error if it is of this class, and throws any other. */
  static caught(error: unknown): CannotJudge {
    if (error instanceof CannotJudge) return error;
    throw error;
  }

  static lacking(need: string): CannotJudge {
    return new CannotJudge(
      `The code needs ${need}, which the Landlock sandbox cannot allow, so it is not scored. ` +
        'It can be judged where bubblewrap starts; see docs/sandbox.md.',
    );
  }
}
