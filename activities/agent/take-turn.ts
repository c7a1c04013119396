import { digestOfValue } from '../../contracts/digest';
import { ConfigurationError } from '../../contracts/errors';
import { settingsOfModel } from '../../contracts/model';
import { commandId, type AgentTurn, type TurnReply } from '../../contracts/repository/agent';
import type { Role } from '../../contracts/role';
import { runErrorOf } from '../../contracts/run-failure';
import { readTurns } from '../../store/read-trajectory';
import { keepAlive } from '../lifecycle';
import { OVER_QUOTA } from '../providers/classify-error';
import { createAskOnce } from '../roles/ask-once';
import { renderPrompt } from '../roles/render-prompt';
import type { RoleActivityOptions } from '../roles/role-activities';
import { stripReasoning } from '../roles/strip-reasoning';
import { chooseTemplate } from '../roles/templates';
import { withCost } from '../runs/prices';
import { ACTION_FORMS, readActions } from './actions';
import { messagesOf, observationsOf, systemPromptOf } from './conversation';

export type AgentActivities = { takeTurn(turn: AgentTurn): Promise<TurnReply> };

export function createAgentActivities(options: RoleActivityOptions): AgentActivities {
  const askOnce = createAskOnce(options);

  async function takeTurn(input: AgentTurn): Promise<TurnReply> {
    const { session_id, turn, after, settings, budget_seconds, recording_ref, prices = {} } = input;
    const role = await options.cachedBlobs.get<Role>(input.role_ref);
    const [model, form] = [settingsOfModel(role), ACTION_FORMS[settings.actions]];
    const system_prompt = systemPromptOf(role, settings);
    const inputs = 'call' in after ? {} : after;
    const previous = 'call' in after ? after.call : null;
    const turns = previous ? await readTurns(options, session_id, previous) : [];
    const last = turns.at(-1);
    if (
      previous &&
      (turns[0]?.call.previous !== null || last?.actions.some(({ observation }) => !observation))
    )
      throw new ConfigurationError(
        `Redis no longer holds the earlier steps of ${JSON.stringify(session_id)}. The session was deleted, or Redis lost data.`,
      );
    const prompt = last
      ? observationsOf(last)
      : renderPrompt(chooseTemplate(role, Object.keys(inputs)), inputs);

    try {
      const { stored } = await askOnce({
        session_id,
        // The previous call's key covers all earlier messages, so they need not be digested again.
        key: `${turn}@${digestOfValue([model, system_prompt, previous, prompt]).slice(0, 16)}`,
        turn,
        role: input.role,
        model,
        prompt,
        budget_seconds,
        tools: form.tools,
        grows: true,
        earlierPromptTokens: last?.call.usage.prompt_tokens,
        messages: async () => [
          { role: 'system', content: system_prompt },
          { role: 'user', content: turns[0]?.call.prompt ?? prompt },
          ...turns.flatMap((each) => messagesOf(each, settings)),
        ],
        keep: (_, answer) => ({
          ...(!previous && { system_prompt }),
          previous,
          actions: readActions(form, answer),
          cost: withCost(answer, prices).cost,
        }),
        historyEntry: (content) => ({ ...inputs, response: stripReasoning(content ?? '').trim() }),
        recording_ref,
        problem_id: input.problem_id,
        beforeRequest: async () => options.beforeRequest?.(model, input),
      });
      const { key, actions = [], flags, duration_ms } = stored;
      return {
        key,
        commands: actions.flatMap(({ command }, index) =>
          command ? [{ id: commandId(key, index), command }] : [],
        ),
        is_done: actions.length === 0,
        flags,
        cost: withCost(stored, prices, stored.answered_at).cost,
        working_ms: duration_ms,
      };
    } catch (error) {
      // A statement that does not fit, or an account's quota, says nothing about the model's work.
      const { kind, message } = runErrorOf(error);
      if (!previous || kind !== 'prompt_too_long' || OVER_QUOTA.test(message)) throw error;
      return { context_full: message, working_ms: 0 };
    }
  }

  return { takeTurn: (turn) => keepAlive(() => takeTurn(turn)) };
}
