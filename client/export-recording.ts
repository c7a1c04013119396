import { ConfigurationError } from '../contracts/errors';
import type { RunResult } from '../contracts/result';
import type { Recording, StoredCall } from '../contracts/role-call';

export function toRecording(result: RunResult, calls: StoredCall[]): Recording {
  if (!result.request || calls.length === 0) {
    throw new ConfigurationError(
      `Run "${result.id}" has no stored replies: it made no call, or its history was not kept.`,
    );
  }
  // A retry with other settings answers a turn anew, and the last answer is the one that the result used.
  const replies = new Map(
    calls.map(({ turn, model, content, finish_reason, tool_calls }) => [
      turn,
      { turn, model, content, finish_reason, ...(tool_calls && { tool_calls }) },
    ]),
  );
  const { max_attempts, num_problems } = result.config ?? {};
  return {
    format: 'prismflow-recording',
    version: 1,
    environment: result.environment,
    request: { ...result.request, max_attempts, num_problems },
    replies: [...replies.values()],
  };
}
