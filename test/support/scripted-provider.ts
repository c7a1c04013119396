import { createServer, type IncomingHttpHeaders, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';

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
  | { content?: unknown; finish_reason?: string | null; usage?: object | null; tool_calls?: object[] }
  /** A body that is no string or Buffer is sent as JSON. With `stall`, the response never ends. */
  | { status: number; headers?: Record<string, string>; body?: unknown; stall?: true }
  | { hang: true }
  | { reset: true };

export interface ScriptedProvider {
  url: string;
  calls: ScriptedCall[];
  close(): Promise<void>;
}

const USAGE = { prompt_tokens: 10, completion_tokens: 5, total_tokens: 15 };

function send(response: ServerResponse, answer: Answer, model: string): void {
  if (typeof answer === 'string') return send(response, { content: answer }, model);
  if ('hang' in answer) return;
  if ('reset' in answer) return void response.socket?.resetAndDestroy();
  if ('status' in answer) {
    const { status, headers, body = '', stall } = answer;
    response.writeHead(status, { 'content-type': 'application/json', ...headers });
    response.write(typeof body === 'string' || Buffer.isBuffer(body) ? body : JSON.stringify(body));
    if (!stall) response.end();
    return;
  }
  const { content = null, tool_calls, finish_reason = tool_calls ? 'tool_calls' : 'stop' } = answer;
  const choices = [{ index: 0, message: { role: 'assistant', content, tool_calls }, finish_reason }];
  const usage = answer.usage === undefined ? USAGE : answer.usage;
  send(response, { status: 200, body: { object: 'chat.completion', model, choices, usage } }, model);
}

/** An OpenAI-compatible server on a free loopback port, which answers as `script` says. */
export async function startScriptedProvider(
  script: (call: ScriptedCall) => Answer | Promise<Answer>,
): Promise<ScriptedProvider> {
  const calls: ScriptedCall[] = [];
  const server = createServer(async (request, response) => {
    try {
      const chunks: Buffer[] = [];
      for await (const chunk of request) chunks.push(chunk);
      const body = JSON.parse(Buffer.concat(chunks).toString());
      const messages: ScriptedCall['messages'] = body.messages ?? [];
      const call: ScriptedCall = {
        body,
        headers: request.headers,
        path: request.url ?? '',
        model: body.model,
        system: messages.find(({ role }) => role === 'system')?.content ?? '',
        prompt: messages.findLast(({ role }) => role === 'user')?.content ?? '',
        messages,
        index: calls.length,
        aborted: false,
      };
      calls.push(call);
      response.on('close', () => (call.aborted = !response.writableEnded));
      send(response, await script(call), call.model);
    } catch (error) {
      // A 400 is not retried, so a mistake in a script fails its test at once.
      send(response, { status: 400, body: { error: { message: `The script threw: ${error}` } } }, '');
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
