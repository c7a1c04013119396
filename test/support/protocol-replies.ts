// A scripted reply in each provider's own form. test/activities/providers/protocols.test.ts type-checks this file.
import type {
  ContentBlock,
  Message,
  RawMessageStreamEvent,
  StopReason,
} from '@anthropic-ai/sdk/resources/messages';
import type {
  ChatCompletion,
  ChatCompletionChunk,
  ChatCompletionMessageFunctionToolCall,
} from 'openai/resources/chat/completions';
import type { CompletionUsage } from 'openai/resources/completions';
import type { Response, ResponseOutputItem, ResponseStreamEvent } from 'openai/resources/responses/responses';

/** In the terms of chat completions. */
export interface ModelReply {
  model: string;
  content: string | null;
  reasoning?: string;
  tool_calls?: ChatCompletionMessageFunctionToolCall[];
  finish_reason: ChatCompletion.Choice['finish_reason'];
  usage?: CompletionUsage;
}

export interface Forms<Body, Event> {
  body: Body;
  events: Event[];
}

export const SIGNATURE = 'signed-by-the-provider';

const halves = (text: string): string[] => [text.slice(0, text.length >> 1), text.slice(text.length >> 1)];

export function chatReply(reply: ModelReply): Forms<ChatCompletion, ChatCompletionChunk> {
  const { model, content, reasoning, tool_calls, finish_reason, usage } = reply;
  const head = { id: 'chatcmpl-1', created: 1, model };
  // Not in OpenAI's types: this is DeepSeek's field.
  const thought = (reasoning_content?: string): object => ({ reasoning_content });
  const chunk = (
    delta: ChatCompletionChunk.Choice.Delta,
    ending: ModelReply['finish_reason'] | null = null,
  ): ChatCompletionChunk => ({
    ...head,
    object: 'chat.completion.chunk',
    choices: [{ index: 0, delta, finish_reason: ending }],
  });
  const message = { role: 'assistant', content, refusal: null, tool_calls, ...thought(reasoning) } as const;
  return {
    body: {
      ...head,
      object: 'chat.completion',
      choices: [{ index: 0, message, finish_reason, logprobs: null }],
      usage,
    },
    events: [
      chunk({ role: 'assistant' }),
      ...(reasoning ? halves(reasoning).map((text) => chunk(thought(text))) : []),
      ...(content ? halves(content).map((text) => chunk({ content: text })) : []),
      ...(tool_calls ?? []).flatMap(({ function: call, ...rest }, index) => [
        chunk({ tool_calls: [{ ...rest, index, function: { name: call.name, arguments: '' } }] }),
        ...halves(
          typeof call.arguments === 'string' ? call.arguments : JSON.stringify(call.arguments ?? {}),
        ).map((text) => chunk({ tool_calls: [{ index, function: { arguments: text } }] })),
      ]),
      chunk({}, finish_reason),
      { ...chunk({}), choices: [], usage },
    ],
  };
}

export function responsesReply(reply: ModelReply): Forms<Response, ResponseStreamEvent> {
  const { model, content, reasoning, tool_calls = [], finish_reason, usage } = reply;
  const output: ResponseOutputItem[] = [];
  if (reasoning)
    output.push({
      type: 'reasoning',
      id: 'rs_1',
      summary: [{ type: 'summary_text', text: reasoning }],
      encrypted_content: SIGNATURE,
    });
  if (content) {
    output.push({
      type: 'message',
      id: 'msg_1',
      role: 'assistant',
      status: 'completed',
      content: [{ type: 'output_text', text: content, annotations: [] }],
    });
  }
  for (const { id, function: call } of tool_calls)
    output.push({ type: 'function_call', id: `fc_${id}`, call_id: id, ...call });
  const reason =
    finish_reason === 'length'
      ? 'max_output_tokens'
      : finish_reason === 'stop' || finish_reason === 'tool_calls'
        ? null
        : (finish_reason as 'content_filter');
  const body: Response = {
    id: 'resp_1',
    object: 'response',
    created_at: 1,
    model,
    output,
    output_text: content ?? '',
    status: reason ? 'incomplete' : 'completed',
    incomplete_details: reason && { reason },
    error: null,
    instructions: null,
    metadata: null,
    parallel_tool_calls: true,
    temperature: null,
    top_p: null,
    tool_choice: 'auto',
    tools: [],
    usage: usage && {
      input_tokens: usage.prompt_tokens,
      input_tokens_details: {
        cached_tokens: usage.prompt_tokens_details?.cached_tokens ?? 0,
        cache_write_tokens: 0,
      },
      output_tokens: usage.completion_tokens,
      output_tokens_details: { reasoning_tokens: usage.completion_tokens_details?.reasoning_tokens ?? 0 },
      total_tokens: usage.total_tokens,
    },
  };
  const begun: Response = {
    ...body,
    status: 'in_progress',
    output: [],
    output_text: '',
    usage: undefined,
    incomplete_details: null,
  };
  const events: ResponseStreamEvent[] = [
    { type: 'response.created', sequence_number: 0, response: begun },
    ...output.flatMap((item, output_index): ResponseStreamEvent[] => {
      const at = { sequence_number: 0, output_index };
      const part = { ...at, item_id: 'msg_1', content_index: 0 };
      const text: ResponseStreamEvent[] = [
        {
          type: 'response.content_part.added',
          ...part,
          part: { type: 'output_text', text: '', annotations: [] },
        },
        ...halves(content ?? '').map((delta): ResponseStreamEvent => ({
          type: 'response.output_text.delta',
          ...part,
          delta,
          logprobs: [],
        })),
      ];
      return [
        {
          type: 'response.output_item.added',
          ...at,
          item: item.type === 'message' ? { ...item, content: [] } : item,
        },
        ...(item.type === 'message' ? text : []),
        { type: 'response.output_item.done', ...at, item },
      ];
    }),
    { type: reason ? 'response.incomplete' : 'response.completed', sequence_number: 0, response: body },
  ];
  return { body, events: events.map((event, sequence_number) => ({ ...event, sequence_number })) };
}

const STOP_REASONS: Record<string, StopReason> = {
  stop: 'end_turn',
  length: 'max_tokens',
  content_filter: 'refusal',
  tool_calls: 'tool_use',
};

export function messagesReply(reply: ModelReply): Forms<Message, RawMessageStreamEvent> {
  const { model, content, reasoning, tool_calls = [], finish_reason, usage } = reply;
  const blocks: ContentBlock[] = [];
  if (reasoning) blocks.push({ type: 'thinking', thinking: reasoning, signature: SIGNATURE });
  if (content) blocks.push({ type: 'text', text: content, citations: null });
  for (const { id, function: call } of tool_calls) {
    blocks.push({
      type: 'tool_use',
      id,
      name: call.name,
      input: JSON.parse(call.arguments),
      caller: { type: 'direct' },
    });
  }
  const cached = usage?.prompt_tokens_details?.cached_tokens ?? 0;
  const ending = {
    stop_reason: STOP_REASONS[finish_reason] ?? (finish_reason as StopReason),
    stop_sequence: null,
    stop_details: null,
    container: null,
  };
  const counted = {
    output_tokens: usage?.completion_tokens ?? 0,
    output_tokens_details: { thinking_tokens: usage?.completion_tokens_details?.reasoning_tokens ?? 0 },
    server_tool_use: null,
  };
  const body: Message = {
    id: 'msg_1',
    type: 'message',
    role: 'assistant',
    model,
    content: blocks,
    diagnostics: null,
    ...ending,
    usage: {
      ...counted,
      input_tokens: (usage?.prompt_tokens ?? 0) - cached,
      cache_read_input_tokens: cached,
      cache_creation_input_tokens: 0,
      cache_creation: null,
      inference_geo: null,
      service_tier: null,
      speed: null,
    },
  };

  function eventsOf(block: ContentBlock, index: number): RawMessageStreamEvent[] {
    type Delta = Extract<RawMessageStreamEvent, { type: 'content_block_delta' }>['delta'];
    const stream = (content_block: ContentBlock, deltas: Delta[]): RawMessageStreamEvent[] => [
      { type: 'content_block_start', index, content_block },
      ...deltas.map((delta): RawMessageStreamEvent => ({ type: 'content_block_delta', index, delta })),
      { type: 'content_block_stop', index },
    ];
    if (block.type === 'text')
      return stream(
        { ...block, text: '' },
        halves(block.text).map((text) => ({ type: 'text_delta', text })),
      );
    if (block.type === 'tool_use') {
      return stream(
        { ...block, input: {} },
        halves(JSON.stringify(block.input)).map((partial_json) => ({
          type: 'input_json_delta',
          partial_json,
        })),
      );
    }
    return stream({ type: 'thinking', thinking: '', signature: '' }, [
      ...halves(reasoning ?? '').map((thinking): Delta => ({ type: 'thinking_delta', thinking })),
      { type: 'signature_delta', signature: SIGNATURE },
    ]);
  }
  const unsaid = { input_tokens: null, cache_read_input_tokens: null, cache_creation_input_tokens: null };
  return {
    body,
    events: [
      {
        type: 'message_start',
        message: {
          ...body,
          content: [],
          stop_reason: null,
          usage: { ...body.usage, output_tokens: 1, output_tokens_details: null },
        },
      },
      ...blocks.flatMap(eventsOf),
      { type: 'message_delta', delta: ending, usage: { ...counted, ...unsaid } },
      { type: 'message_stop' },
    ],
  };
}
