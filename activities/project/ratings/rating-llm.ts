import { z } from 'zod';
import { parseIfJson } from '../../../contracts/json';
import { describeIssues } from '../../../contracts/schema-issues';
import type { ChatMessage } from '../../providers/protocol';
import { stripReasoning } from '../../roles/strip-reasoning';
import type { ChatReply } from '../generation/chat';

export interface LlmRequest {
  prompt: string;
  systemPrompt?: string;
  /** Sent before the prompt. */
  messages?: {
    role: 'user' | 'model';
    content: ({ text: string } | { media: { url?: string; base64PngImage?: string } })[];
  }[];
  /** Ratings run on the model that the user chose, within the run's limits, so these four are not read. */
  model?: string;
  abortSignal?: AbortSignal;
  skipMcp?: boolean;
  timeout?: unknown;
}

/** A schema of zod 3 or zod 4. */
interface Schema<T> {
  safeParseAsync(value: unknown): Promise<{ success: true; data: T } | { success: false; error: unknown }>;
}

type Reply<T> = Promise<T & { reasoning: string; usage: object }>;

export interface RatingLlm {
  generateText(request: LlmRequest): Reply<{ text: string }>;
  generateConstrained<T>(request: LlmRequest & { schema: Schema<T> }): Reply<{ output: T }>;
}

/** The rating model could not do its part, which says nothing about the code. */
export class UnusableRater extends Error {}

export type Ask = (messages: ChatMessage[]) => Promise<ChatReply>;

/** `call` runs each use of the model, and so learns of its failure whatever the rating does with it. */
export function createRatingLlm(call: <T>(use: (ask: Ask) => Promise<T>) => Promise<T>): RatingLlm {
  return {
    generateText: (request) =>
      call(async (ask) => ({ text: textOf(await ask(messagesOf(request))), reasoning: '', usage: {} })),

    generateConstrained: ({ schema, ...request }) =>
      call(async (ask) => {
        const format = `Answer with only a JSON value that fits this JSON Schema:\n${await describe(schema)}`;
        const text = textOf(await ask(messagesOf(request, format)));
        let cause: string | undefined;
        for (const value of findJsonValues(text)) {
          const parsed = await schema.safeParseAsync(value);
          if (parsed.success) return { output: parsed.data, reasoning: '', usage: {} };
          cause ??= `does not fit the schema: ${describeIssues(parsed.error as z.ZodError)}`;
        }
        throw new UnusableRater(`The rating model's answer ${cause ?? 'holds no JSON'}.`);
      }),
  };
}

async function describe(schema: unknown): Promise<string> {
  if ('_zod' in Object(schema)) {
    const described = z.toJSONSchema(schema as z.ZodType, {
      io: 'input',
      unrepresentable: 'any',
      // The user's copy of zod may keep its descriptions where ours does not look.
      override: ({ zodSchema, jsonSchema }) =>
        void (jsonSchema.description ??= Object(zodSchema).description),
    });
    return JSON.stringify(described);
  }
  if (!('_def' in Object(schema))) throw new TypeError('generateConstrained needs a zod schema');
  const { zodToJsonSchema } = await import('zod-to-json-schema');
  return JSON.stringify(zodToJsonSchema(schema as never));
}

function messagesOf({ prompt, systemPrompt, messages = [] }: LlmRequest, format?: string): ChatMessage[] {
  if (typeof prompt !== 'string') throw new TypeError('a request to the model needs a prompt, as text');
  const last = { role: 'user', content: [prompt, format ?? ''].filter(Boolean).map((text) => ({ text })) };
  // Some chat templates refuse two messages in a row from one side.
  const turns: { role: string; content: (typeof messages)[number]['content'] }[] = [];
  for (const { role, content } of [...messages, last]) {
    if (turns.at(-1)?.role === role) turns.at(-1)!.content.push(...content);
    else turns.push({ role, content: [...content] });
  }
  const sent = turns.map(({ role, content }): ChatMessage => {
    const texts = content.flatMap((part) => ('text' in part ? [part.text] : []));
    if (role !== 'user') return { role: 'assistant', content: texts.join('\n\n') };
    if (texts.length === content.length) return { role, content: texts.join('\n\n') };
    return {
      role,
      content: content.map((part) => {
        if ('text' in part) return { type: 'text', text: part.text };
        const { base64PngImage: png, url = '' } = part.media;
        return { type: 'image_url', image_url: { url: png ? `data:image/png;base64,${png}` : url } };
      }),
    };
  });
  return systemPrompt ? [{ role: 'system', content: systemPrompt }, ...sent] : sent;
}

function textOf({ content, flags }: ChatReply): string {
  const text = stripReasoning(content ?? '').trim();
  const flaw = flags[0] ?? (text ? undefined : 'empty');
  if (flaw) throw new UnusableRater(`The rating model's answer was ${flaw.replace('_', ' ')}.`);
  return text;
}

const MOST_STARTS = 200;

/** The JSON values in a reply, the last first, since a model may draft one before it answers. */
export function findJsonValues(text: string): unknown[] {
  const bare = text.replace(/^```\w*\n|\n```$/g, '');
  const whole = parseIfJson(bare);
  if (whole !== bare) return [whole];
  const values: unknown[] = [];
  const opening = /[[{]/g;
  for (let tries = 0, start; tries < MOST_STARTS && (start = opening.exec(text)); tries++) {
    const end = endOfBrackets(text, start.index);
    const found = parseIfJson(text.slice(start.index, end));
    if (typeof found === 'string') continue;
    values.unshift(found);
    opening.lastIndex = end;
  }
  return values;
}

function endOfBrackets(text: string, start: number): number {
  const tokens = /"[^"\\\n]*(?:\\.[^"\\\n]*)*"?|([[{])|([\]}])/g;
  tokens.lastIndex = start;
  for (let depth = 0, token; (token = tokens.exec(text));) {
    if (token[1]) depth++;
    if (token[2] && --depth === 0) return tokens.lastIndex;
  }
  return start;
}
