import type { RunResult } from '../contracts/result';
import type { Role } from '../contracts/role';
import type { CallSummary, StoredCall, TranscriptCall } from '../contracts/role-call';
import type { Store } from './open-store';

export type TranscribedCall = CallSummary & TranscriptCall & Pick<StoredCall, 'prompt'>;

/** A session's calls with their messages. One from before system prompts were kept has only its last message. */
export async function readTranscript(
  { sessions, cachedBlobs }: Store,
  id: string,
): Promise<TranscribedCall[]> {
  const calls = await sessions.calls(id);
  return Promise.all(
    calls.map(async ({ carry, role_ref, system_prompt, earlier = [], previous, actions, ...call }, index) => {
      const role = role_ref ? await cachedBlobs.get<Role>(role_ref).catch(() => null) : null;
      const system = system_prompt ?? role?.system_prompt;
      const turns =
        earlier === 'session'
          ? calls
              .slice(0, index)
              .filter((each) => each.role === call.role)
              .flatMap(({ prompt, content }) => [
                { role: 'user', content: prompt },
                { role: 'assistant', content: content ?? '' },
              ])
          : earlier;
      const messages = [
        ...(system?.trim() ? [{ role: 'system', content: system }] : []),
        ...turns,
        { role: 'user', content: call.prompt },
      ];
      return { ...call, messages };
    }),
  );
}

/** For a report: the calls of a run, after those that made its problem if a study's models shared that. */
export async function transcriptOf(
  store: Store,
  { id, study }: Pick<RunResult, 'id' | 'study'>,
): Promise<TranscriptCall[]> {
  const ids = study ? [id.replace(/-m\d+$/, ''), id] : [id];
  const calls = (await Promise.all(ids.map((each) => readTranscript(store, each)))).flat();
  return calls.map(({ turn, model, adaptations, messages, reasoning, content, tool_calls }) => ({
    turn,
    model,
    adaptations,
    messages,
    reasoning,
    content,
    tool_calls,
  }));
}
