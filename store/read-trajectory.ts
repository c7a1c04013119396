import { commandId, observationOf, type AgentAction, type Trajectory } from '../contracts/repository/agent';
import type { StoredCall } from '../contracts/role-call';
import type { Store } from './open-store';
import { ToolResultStore } from './tool-result-store';

/** An agent's reply, and what came of each thing that it asked for. */
export interface StoredTurn {
  call: StoredCall;
  actions: AgentAction[];
}

/** An agent's turns from the first up to `lastCall`, or up to the latest. Each call names the one before it. */
export async function readTurns(
  { sessions, redis }: Pick<Store, 'sessions' | 'redis'>,
  sessionId: string,
  lastCall?: string | null,
): Promise<StoredTurn[]> {
  const [calls, results] = await Promise.all([
    sessions.calls(sessionId),
    new ToolResultStore(redis).all(sessionId),
  ]);
  const byKey = new Map(calls.map((call) => [call.key, call]));
  const chain: StoredCall[] = [];
  let call = lastCall ? byKey.get(lastCall) : calls.findLast(({ actions }) => actions);
  for (; call; call = byKey.get(call.previous ?? '')) chain.push(call);

  return chain.reverse().map((call) => ({
    call,
    actions: (call.actions ?? []).map(({ id, command = null, refusal = null }, index): AgentAction => {
      const { text = '', shell } = results.get(commandId(call.key, index)) ?? {};
      if (!shell) return { id, command, observation: refusal };
      const result = { exit_code: shell.exit_code, limit: shell.limit, seconds: shell.seconds };
      return { id, command, observation: observationOf({ ...result, output: text }), result };
    }),
  }));
}

/** Null if the run has no such steps, or its history was deleted. */
export async function readTrajectory(
  store: Store,
  runId: string,
  lastCall?: string | null,
): Promise<Trajectory | null> {
  const turns = await readTurns(store, runId, lastCall);
  if (!turns[0]) return null;
  const { system_prompt = '', prompt } = turns[0].call;
  const steps = turns.map(
    ({ call: { key, model, usage, cost, flags, answered_at, content, reasoning }, actions }) => ({
      key,
      model,
      usage: cost == null ? usage : { ...usage, cost, calls_without_cost: 0 },
      flags,
      answered_at,
      content,
      reasoning,
      actions,
    }),
  );
  return { system_prompt, prompt, steps };
}
