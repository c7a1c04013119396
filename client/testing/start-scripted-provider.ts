import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { json } from 'node:stream/consumers';
import { builtInRole } from '../../contracts/environments/built-in';
import { messageOf } from '../../contracts/errors';

export interface ScriptedCall {
  role: string;
  /** The last user message. */
  prompt: string;
  messages: { role: string; content: string }[];
}

type Answer =
  | string
  | { content: string | null; finish_reason?: string }
  /** A provider's fault. 429 and 5xx are retried, as a real provider's are. */
  | { status: number; message?: string };

export type ScriptedReply = Answer | ((call: ScriptedCall) => Answer | Promise<Answer>);

/** By role: a list to give in order, or one reply for every call. */
export type ScriptedReplies = Record<string, ScriptedReply | ScriptedReply[]>;

export interface Script {
  replies: ScriptedReplies;
  calls: ScriptedCall[];
}

/** An OpenAI-compatible server on loopback. A call to `/RUN/ROLE/v1` is answered from that run's script. */
export async function startScriptedProvider(
  scripts: Map<string, Script>,
): Promise<{ url: string; close(): void }> {
  const server = createServer(async (request, response) => {
    let answer: Answer;
    try {
      const [, run = '', role = ''] = (request.url ?? '').split('/').map(decodeURIComponent);
      const { messages } = (await json(request)) as Pick<ScriptedCall, 'messages'>;
      answer = await answerOf(scripts.get(run), { role, messages, prompt: messages.at(-1)?.content ?? '' });
    } catch (error) {
      // A 400 is not retried, so a mistake in a script ends its run at once.
      answer = { status: 400, message: messageOf(error) };
    }
    const reply = typeof answer === 'string' ? { content: answer } : answer;
    const body =
      'status' in reply
        ? { error: { message: reply.message ?? 'A scripted fault.' } }
        : {
            choices: [
              {
                message: { role: 'assistant', content: reply.content },
                finish_reason: reply.finish_reason ?? 'stop',
              },
            ],
          };
    response.writeHead('status' in reply ? reply.status : 200, { 'content-type': 'application/json' });
    response.end(JSON.stringify(body));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    close: () => server.close().closeAllConnections(),
  };
}

async function answerOf(script: Script | undefined, call: ScriptedCall): Promise<Answer> {
  const index = script?.calls.filter(({ role }) => role === call.role).length ?? 0;
  const isScripted = script !== undefined && Object.hasOwn(script.replies, call.role);
  // A test need not script the cross-check. Its suite is then used as it is.
  if (isScripted || !builtInRole(call.role)?.isOptionalInReplay) script?.calls.push(call);
  const replies = isScripted ? script.replies[call.role] : [];
  const reply = Array.isArray(replies) ? replies[index] : replies;
  const answer = typeof reply === 'function' ? await reply(call) : reply;
  if (typeof answer === 'string' || (answer && typeof answer === 'object')) return answer;
  throw new Error(`The test has no reply for call ${index + 1} to ${call.role}.`);
}
