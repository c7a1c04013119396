import { defineSignal, isCancellation, proxySinks, setHandler, workflowInfo } from '@temporalio/workflow';
import { runError, type RunError } from '../../contracts/errors';
import { LIMITS } from '../../contracts/limits';
import type { Confinement } from '../../contracts/verdict';
import { errorOfThrown, typedError } from './typed-errors';
import { STOP_SIGNAL, userEnvironmentTable, type WatchdogSinks } from './user-environments';

const MOST_FAILED_STEPS = 1000;
// Temporal terminates a workflow at 51,200 events, which would leave no result.
const MOST_HISTORY_EVENTS = 48_000;

/** Watches an environment's calls to its steps, so that a run ends whatever mistake the environment makes. */
export class RunGuard {
  /** Each time that the environment's code was abandoned, and why. */
  readonly stops: RunError[] = [];
  readonly stepErrors: (RunError & { step: string })[] = [];
  /** The reason of each `invalid_tests` verdict, and null for each other one. */
  readonly verdictFaults: (string | null)[] = [];
  /** The kinds of sandbox that the run's code has run in. */
  readonly confinements = new Set<Confinement>();
  private readonly rejected: { promise: WatchedPromise<unknown>; reason: unknown }[] = [];
  private failedSteps = 0;
  private interrupt: (error: Error) => void = () => {};

  constructor() {
    setHandler(defineSignal<[string]>(STOP_SIGNAL), (message) =>
      this.stop(runError('environment', String(message))),
    );
    if (userEnvironmentTable().some(({ name }) => name === workflowInfo().workflowType)) {
      proxySinks<WatchdogSinks>().watchdog.loading();
    }
  }

  /** Runs the environment's code until it ends or is abandoned. */
  supervise<T>(work: () => Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      this.interrupt = reject;
      work().then(resolve, reject);
    });
  }

  /** Gives a step's failure its type, and notes it in case the environment catches it. */
  async step<T extends object>(label: string, work: () => Promise<T>): Promise<T> {
    try {
      const done: T & { confinement?: Confinement } = await work();
      if (done.confinement) this.confinements.add(done.confinement);
      return done;
    } catch (thrown) {
      if (isCancellation(thrown)) throw thrown;
      const error = errorOfThrown(thrown);
      this.stepErrors.push({ step: label, ...error });
      // Stop the run: an environment that caught this error could score the missing call as a failure.
      if (error.kind === 'budget_spent' && this.stops.length === 0) this.stop(error);
      throw typedError(error);
    }
  }

  /**
   * Wraps a function that the environment calls. Its rejection may be awaited late without failing the
   * workflow task, and it never settles for code that has been abandoned.
   */
  handOut<Args extends unknown[], T>(call: (...args: Args) => Promise<T>): (...args: Args) => Promise<T> {
    return (...args) => {
      const stopsBefore = this.stops.length;
      const promise = new WatchedPromise<T>((resolve, reject) => {
        const settle = (how: () => void): void => {
          const { historyLength, historySize } = workflowInfo();
          if (
            stopsBefore === 0 &&
            (historyLength > MOST_HISTORY_EVENTS || historySize > LIMITS.workflowHistoryBytes)
          ) {
            this.stop(runError('environment', "The run has as many steps as Temporal's history can hold."));
          }
          if (this.stops.length === stopsBefore) how();
        };
        call(...args).then(
          (value) => settle(() => resolve(value)),
          (reason: unknown) => {
            if (++this.failedSteps % MOST_FAILED_STEPS === 0) {
              const error = errorOfThrown(reason);
              this.stop({
                ...error,
                message: `${MOST_FAILED_STEPS} steps failed, the last with: ${error.message}`,
              });
            }
            promise.observe(() => this.rejected.push({ promise, reason }));
            settle(() => reject(reason));
          },
        );
      });
      return promise;
    };
  }

  /** The error of a step that failed with nobody waiting for it. */
  unawaitedError(): RunError | null {
    const found = this.rejected.find(({ promise }) => !promise.isAwaited);
    if (!found) return null;
    const error = errorOfThrown(found.reason);
    return { ...error, message: `A step that the environment never awaited failed: ${error.message}` };
  }

  private stop(error: RunError): void {
    this.stops.push(error);
    this.interrupt(typedError(error));
  }
}

/** A promise that knows whether anybody has asked for its outcome. `await` calls a subclass's `then`. */
class WatchedPromise<T> extends Promise<T> {
  isAwaited = false;

  static override get [Symbol.species](): PromiseConstructor {
    return Promise;
  }

  override then<A = T, B = never>(
    onValue?: ((value: T) => A | PromiseLike<A>) | null,
    onError?: ((reason: unknown) => B | PromiseLike<B>) | null,
  ): Promise<A | B> {
    this.isAwaited = true;
    return super.then(onValue, onError);
  }

  /** Handles a rejection without counting as an `await`. */
  observe(onError: () => void): void {
    void super.then(undefined, onError);
  }
}
