import { ApplicationFailure } from '@temporalio/common';
import { messageOf, runError, type RunError } from './errors';

/** The Temporal failure that ends a run with `error`, from an activity or a workflow. It is never retried. */
export function runFailure(error: RunError): ApplicationFailure {
  return ApplicationFailure.create({
    message: error.message,
    type: error.type,
    nonRetryable: true,
    details: [error],
  });
}

/** Finds the `RunError` in a chain of causes. Any other error counts as the environment's own. */
export function runErrorOf(thrown: unknown): RunError {
  let innermost = thrown;
  for (let link = thrown; link; link = (link as { cause?: unknown }).cause) {
    const { name, type, details } = link as { name?: string; type?: string; details?: RunError[] };
    const detail = Array.isArray(details) ? details[0] : undefined;
    if (detail?.kind && detail.type === type) return detail;
    if (name === 'ConfigurationError' || type === 'ConfigurationError') {
      return runError('configuration', messageOf(link));
    }
    const isWrapper = /^(ActivityFailure|ChildWorkflowFailure|WorkflowFailedError)$/.test(name ?? '');
    if (isWrapper && link === innermost) innermost = (link as { cause?: unknown }).cause ?? link;
  }
  return runError('environment', messageOf(innermost));
}
