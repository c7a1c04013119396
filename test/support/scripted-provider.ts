import { createServer, type IncomingHttpHeaders, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { chatReply, messagesReply, responsesReply } from './protocol-replies';

export interface ScriptedCall {
  // eslint-disable-next-line @typescript-eslint/no-explicit-any -- tests look at any field of the request
  body: Record<string, any>;
  headers: IncomingHttpHeaders;
  path: string;
  model: string;
  system: string;
  /** The last user message. */
  prompt: string;
  messages: { role: string; content: string }[];
  index: number;
  /** Set once the caller hangs up without its answer. */
  aborted: boolean;
}

export type Answer =
  | string
  | {
      content?: unknown;
      reasoning?: string;
      finish_reason?: string | null;
      usage?: object | null;
      tool_calls?: object[];
      model?: string;
      /** Default: as the request asks. */
      stream?: boolean;
      /** How the stream goes wrong before its ending. `lastEvent` is sent first. */
      breaks?: 'end' | 'reset' | 'stall';
      lastEvent?: object;
      /** The pause before each event. */
      gapMs?: number;
    }
  /** A body that is no string or Buffer is sent as JSON. With `stall`, the response never ends; with `drop`, its connection does. */
  | { status: number; headers?: Record<string, string>; body?: unknown; stall?: true; drop?: true }
  | { hang: true }
  | { reset: true };

export interface ScriptedProvider {
  url: string;
  calls: ScriptedCall[];
  close(): Promise<void>;
}

const USAGE = { prompt_tokens: 10, completion_tokens: 5, total_tokens: 15 };

async function send(response: ServerResponse, answer: Answer, call?: ScriptedCall): Promise<void> {
  if (typeof answer === 'string') return send(response, { content: answer }, call);
  if ('hang' in answer) return;
  if ('reset' in answer) return void response.socket?.resetAndDestroy();
  if ('status' in answer) {
    const { status, headers, body = '', stall, drop } = answer;
    response.writeHead(status, { 'content-type': 'application/json', ...headers });
    response.write(typeof body === 'string' || Buffer.isBuffer(body) ? body : JSON.stringify(body));
    if (drop) response.socket?.end();
    else if (!stall) response.end();
    return;
  }
  const { tool_calls, stream = call.body.stream, breaks, lastEvent, gapMs } = answer;
  const inForm =
    { responses: responsesReply, messages: messagesReply }[call.path.split('?')[0].split('/').at(-1)] ??
    chatReply;
  const defaults = {
    model: call.model,
    content: null,
    usage: USAGE,
    finish_reason: tool_calls ? 'tool_calls' : 'stop',
  };
  const { body, events } = inForm({ ...defaults, ...answer });
  if (!stream) return send(response, { status: 200, body });

  response.writeHead(200, { 'content-type': 'text/event-stream' });
  const frame = (event) => `${event.type ? `event: ${event.type}\n` : ''}data: ${JSON.stringify(event)}\n\n`;
  const frames = (breaks ? [...events.slice(0, -2), ...(lastEvent ? [lastEvent] : [])] : events).map(frame);
  if (inForm === chatReply && !breaks) frames.push('data: [DONE]\n\n');
  if (!breaks && !gapMs) return void response.end(frames.join(''));
  for (const text of frames) await sleep(gapMs).then(() => new Promise((sent) => response.write(text, sent)));
  if (breaks === 'reset') response.socket?.destroy();
  else if (breaks !== 'stall') response.end();
}

/** A server on a free loopback port, which answers as `script` says in the protocol that it is asked in. */
export async function startScriptedProvider(
  script: (call: ScriptedCall) => Answer | Promise<Answer>,
): Promise<ScriptedProvider> {
  const calls: ScriptedCall[] = [];
  const server = createServer(async (request, response) => {
    try {
      const chunks: Buffer[] = [];
      for await (const chunk of request) chunks.push(chunk);
      const body = JSON.parse(Buffer.concat(chunks).toString());
      const messages: ScriptedCall['messages'] = body.messages ?? body.input ?? [];
      const call: ScriptedCall = {
        body,
        headers: request.headers,
        path: request.url ?? '',
        model: body.model,
        system:
          body.system ?? body.instructions ?? messages.find(({ role }) => role === 'system')?.content ?? '',
        prompt: messages.findLast(({ role }) => role === 'user')?.content ?? '',
        messages,
        index: calls.length,
        aborted: false,
      };
      calls.push(call);
      response.on('close', () => (call.aborted = !response.writableEnded));
      await send(response, await script(call), call);
    } catch (error) {
      // A 400 is not retried, so a mistake in a script fails its test at once.
      await send(response, { status: 400, body: { error: { message: `The script threw: ${error}` } } });
    }
  });
  server.keepAliveTimeout = 60_000;
  await new Promise<void>((resolve) => server.listen({ port: 0, host: '127.0.0.1', backlog: 4096 }, resolve));
  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}/v1`,
    calls,
    close: () =>
      new Promise((resolve) => {
        server.close(() => resolve());
        server.closeAllConnections();
      }),
  };
}
