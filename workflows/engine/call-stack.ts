/**
 * For the Web UI's Call Stack tab, Temporal's SDK takes a stack trace at every promise, with `new Error()`, and has
 * no option against it. A challenge makes hundreds of promises, whose traces take half of its workflow's CPU time
 * and bury the few that say what it waits for.
 */
const TracingError = Error;

const QuietError: ErrorConstructor = new Proxy(TracingError, {
  // The SDK passes over a promise whose error has no stack.
  construct: (target, args, subclass) =>
    args.length === 0 && subclass === QuietError
      ? (Object.create(target.prototype) as Error)
      : Reflect.construct(target, args, subclass),
});

/** Leaves only `traceStep`'s traces in this run. Not for users' code, which may wait for other things than steps. */
export function traceStepsOnly(): void {
  // Each workflow has globals of its own.
  globalThis.Error = QuietError;
}

/** Shows the caller in the Call Stack tab, until the function that it returns is called. */
export function traceStep(): () => void {
  let end = (): void => {};
  if (Error !== QuietError) return end;
  globalThis.Error = TracingError;
  void new Promise<void>((resolve) => (end = resolve));
  globalThis.Error = QuietError;
  return end;
}
