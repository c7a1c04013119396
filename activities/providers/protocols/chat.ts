import { OpenAI } from 'openai';
import { fields, joinParts, listOf, textOf, type Fields, type Protocol } from '../protocol';

const TEXT_FIELDS = ['refusal', 'reasoning', 'reasoning_content'];
/** DeepSeek wants the first back after a tool call, and OpenRouter the second. Gemini signs with the third. */
const CARRIED_FIELDS = ['reasoning_content', 'reasoning_details', 'extra_content'];

/** Chat completions, as OpenAI, Gemini, Azure and most other servers speak it. */
export const chat: Protocol = {
  name: 'chat',

  body({ messages, tools }, parameters) {
    const sent = messages.map((message) => {
      if (message.role !== 'assistant') return message;
      const { carry, ...rest } = message;
      return carry?.protocol === 'chat' ? { ...fields(carry.value), ...rest } : rest;
    });
    return {
      ...parameters,
      ...(parameters.stream === true && { stream_options: { include_usage: true } }),
      messages: sent,
      ...(tools?.length && { tools }),
    };
  },

  send: (body, sdk) => new OpenAI(sdk).chat.completions.create(body as never).asResponse(),

  joinStream() {
    const [body, choice]: [Fields, Fields] = [{}, {}];
    const message: Fields = {};
    const [calls, details]: [Fields[], Fields[]] = [[], []];
    const latestByIndex = new Map<unknown, Fields>();
    const append = (name: string, text: string): void =>
      void (text && (message[name] = textOf(message[name]) + text));
    return {
      add(chunk) {
        const [first = {}] = listOf(chunk.choices);
        const delta = fields(first.delta ?? first.message);
        body.model ||= chunk.model;
        const usage = chunk.usage ?? first.usage ?? fields(chunk.x_groq).usage;
        // Some servers end with a count of zero, after the real one.
        if (usage && (!body.usage || fields(usage).total_tokens !== 0)) body.usage = usage;
        choice.finish_reason = first.finish_reason || choice.finish_reason;
        choice.error ??= first.error;
        append('content', contentOf(delta.content) ?? '');
        append('reasoning', thinkingIn(delta.content));
        for (const name of TEXT_FIELDS) append(name, textOf(delta[name]));
        message.extra_content = delta.extra_content ?? message.extra_content;
        for (const part of listOf(delta.tool_calls)) addToolCall(calls, latestByIndex, part);
        for (const part of listOf(delta.reasoning_details)) addDetail(details, part);
      },
      body() {
        const whole = {
          ...message,
          tool_calls: calls,
          ...(details.length > 0 && { reasoning_details: details }),
        };
        return { ...body, choices: [{ ...choice, message: whole }] };
      },
    };
  },

  read(body) {
    const [choice = {}] = listOf(body.choices);
    const message = fields(choice.message);
    const carried = CARRIED_FIELDS.filter((name) => message[name] != null);
    return {
      content: contentOf(message.content),
      reasoning:
        textOf(message.reasoning_content) || textOf(message.reasoning) || thinkingIn(message.content),
      tool_calls: listOf(message.tool_calls),
      carry:
        carried.length > 0 ? Object.fromEntries(carried.map((name) => [name, message[name]])) : undefined,
      finish_reason: textOf(choice.finish_reason) || null,
      is_refusal: Boolean(message.refusal),
      usage: body.usage,
    };
  },
};

/** Some servers send a list of parts, with the reasoning among them. */
function contentOf(content: unknown): string | null {
  if (Array.isArray(content)) return joinParts(content, 'text');
  return typeof content === 'string' ? content : null;
}

function thinkingIn(content: unknown): string {
  return listOf(content)
    .filter(({ type }) => type === 'thinking')
    .map(({ thinking, text }) => contentOf(thinking ?? text))
    .join('');
}

function addToolCall(calls: Fields[], latestByIndex: Map<unknown, Fields>, part: Fields): void {
  const { name, arguments: piece = '' } = fields(part.function);
  const earlier = latestByIndex.get(part.index);
  // Gemini gives every call the same index, or none, so a new id or name also starts a call.
  const isNew =
    !earlier || (part.id ? Boolean(earlier.id) && part.id !== earlier.id : part.index === undefined && name);
  const call = isNew || !earlier ? {} : earlier;
  if (call !== earlier) calls.push(call);
  latestByIndex.set(part.index, call);
  const before = fields(call.function);
  Object.assign(
    call,
    Object.fromEntries(Object.entries(part).filter(([, value]) => value != null && value !== '')),
    {
      function: {
        name: before.name || name,
        arguments:
          textOf(before.arguments) + (typeof piece === 'string' ? piece : piece ? JSON.stringify(piece) : ''),
      },
    },
  );
}

/** OpenRouter streams a block of reasoning in pieces, and wants it back whole, with its signature. */
function addDetail(details: Fields[], part: Fields): void {
  const last = details.at(-1);
  const field = { 'reasoning.text': 'text', 'reasoning.summary': 'summary' }[textOf(part.type)];
  if (!field || !last || last.type !== part.type || last.index !== part.index)
    return void details.push({ ...part });
  Object.assign(last, {
    signature: part.signature || last.signature,
    [field]: textOf(last[field]) + textOf(part[field]),
  });
}
