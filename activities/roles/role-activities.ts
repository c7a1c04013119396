import { Context } from '@temporalio/activity';
import { digestOf } from '../../contracts/digest';
import { messageOf, runError } from '../../contracts/errors';
import { settingsOfModel, type ModelSettings } from '../../contracts/model';
import type { Role } from '../../contracts/role';
import type { RoleCall, RoleReply, SentMessage } from '../../contracts/role-call';
import { runFailure } from '../../contracts/run-failure';
import { keepAlive } from '../lifecycle';
import { createAskOnce, type AskOnceOptions } from './ask-once';
import { extractCode } from './extract-code';
import { parseReply } from './parse-reply';
import { renderPrompt } from './render-prompt';
import { roleMessages } from './role-messages';
import { chooseTemplate } from './templates';

export interface RoleActivityOptions extends AskOnceOptions {
  /** Awaited before a provider is asked. Its time counts toward no timeout or budget. */
  beforeRequest?(model: ModelSettings, call: Pick<RoleCall, 'requests_per_minute'>): Promise<void>;
}

export type RoleActivities = { callRole(call: RoleCall): Promise<RoleReply> };

export function createRoleActivities(options: RoleActivityOptions): RoleActivities {
  const askOnce = createAskOnce(options);

  async function callRole(call: RoleCall, unusable = 0): Promise<RoleReply> {
    const { session_id, turn, inputs, reminder, budget_seconds, recording_ref } = call;
    const role = await options.cachedBlobs.get<Role>(call.role_ref);
    const model = settingsOfModel(role);
    const template = chooseTemplate(role, Object.keys(inputs));
    const plainPrompt = renderPrompt(template, inputs);
    // The key leaves out the reminder, which only repeats a turn that the key's history already covers.
    const key = callKey(call, role, plainPrompt) + (unusable ? `+${unusable}` : '');
    const prompt = reminder ? renderPrompt(template, withReminder(inputs, reminder)) : plainPrompt;

    const { stored, working_ms, wasStored } = await askOnce({
      session_id,
      key,
      turn,
      role: call.role,
      model,
      prompt,
      budget_seconds,
      standsAlone: reminder !== undefined,
      messages: () => roleMessages(options.sessions, call, role, prompt),
      keep(sent) {
        const earlier = sent.slice(0, -1).filter((message) => message.role !== 'system') as SentMessage[];
        // A session can grow without end, so its turns are not stored again with each call.
        return {
          role_ref: call.role_ref,
          ...(earlier.length > 0 && { earlier: call.history === 'session' ? 'session' : earlier }),
        };
      },
      historyEntry: (content) => {
        const { outputs, response } = parseReply(template, content, role.system_prompt);
        return { ...inputs, ...outputs, response };
      },
      recording_ref,
      problem_id: call.problem_id,
      beforeRequest: async () => options.beforeRequest?.(model, call),
    });

    const { flags } = stored;
    const { response, outputs, problem } = parseReply(template, stored.content, role.system_prompt);
    if (problem && !template.outputs.some(({ name }) => name === 'response')) {
      // This reply has ended the run once, so a retry needs a new one.
      const isOld = wasStored && Date.parse(stored.answered_at) < Context.current().info.scheduledTimestampMs;
      if (isOld && !recording_ref) return callRole(call, unusable + 1);
      const marked = flags.length > 0 ? ` (marked ${flags.join(', ')})` : '';
      const message = `${call.role}: ${stored.model} gave a reply that cannot be used${marked}: ${problem}`;
      throw runFailure(runError('bad_reply', message, { role: call.role, provider: model.model_provider }));
    }
    const code = call.extract ? { code: extractCode(response, call.extract, call.form) } : {};
    return { key, response, outputs, ...code, flags, working_ms };
  }

  return {
    callRole: (call) =>
      keepAlive(() => callRole(call)).catch((error: Error) => {
        if (error?.name !== 'ConfigurationError') throw error;
        throw runFailure(runError('configuration', `${call.role}: ${messageOf(error)}`, { role: call.role }));
      }),
  };
}

/** A session's own history is left out of the digest: it grows when this very call is stored. */
export function callKey(
  call: Pick<RoleCall, 'role' | 'turn' | 'history'>,
  role: Role,
  prompt: string,
): string {
  const { model_provider, model_name, api_base, model_params, system_prompt } = role;
  const sent = [
    call.role,
    model_provider,
    model_name,
    api_base,
    model_params,
    system_prompt,
    prompt,
    call.history,
  ];
  return `${call.turn}@${digestOf(JSON.stringify(sent)).slice(0, 16)}`;
}

function withReminder(
  inputs: RoleCall['inputs'],
  reminder: NonNullable<RoleCall['reminder']>,
): RoleCall['inputs'] {
  const { inside, heading, text } = reminder;
  return { ...inputs, [inside]: `${String(inputs[inside])}\n\n${heading}\n${text}` };
}
