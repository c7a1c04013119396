import { Context } from '@temporalio/activity';
import { WorkflowFailedError, WorkflowNotFoundError } from '@temporalio/client';

/** Resolves when a workflow has ended, however it did. `stopping` ends the wait, for another worker to take up. */
export async function watchChild(id: string, stopping: AbortSignal): Promise<void> {
  const { client, cancellationSignal } = Context.current();
  const ending = new AbortController();
  const end = (): void => ending.abort();
  for (const signal of [stopping, cancellationSignal]) signal.addEventListener('abort', end);
  try {
    stopping.throwIfAborted();
    await client.withAbortSignal(ending.signal, () => client.workflow.getHandle(id).result());
  } catch (error) {
    cancellationSignal.throwIfAborted();
    if (!(error instanceof WorkflowFailedError || error instanceof WorkflowNotFoundError)) throw error;
  } finally {
    stopping.removeEventListener('abort', end);
  }
}
