import { OpenAI } from 'openai';
import { fields, joinParts, listOf, textOf, type ChatMessage, type Fields, type Protocol } from '../protocol';

const FINISH_REASONS = new Map([
  ['completed', 'stop'],
  ['max_output_tokens', 'length'],
]);

/** OpenAI's Responses API. Nothing is stored there, so reasoning travels encrypted. */
export const responses: Protocol = {
  name: 'responses',

  body(
    { messages, tools = [] },
    { max_tokens, max_completion_tokens, reasoning_effort: effort, ...parameters },
  ) {
    const [first] = messages;
    const hasSystem = first?.role === 'system';
    return {
      store: false,
      max_output_tokens: max_completion_tokens ?? max_tokens,
      ...(tools.length > 0 && {
        tools: tools.map((tool) => ({ type: 'function', strict: false, ...tool.function })),
        include: ['reasoning.encrypted_content'],
      }),
      ...parameters,
      ...(effort !== undefined && { reasoning: { effort, ...fields(parameters.reasoning) } }),
      instructions: hasSystem ? first.content : undefined,
      input: messages.slice(Number(hasSystem)).flatMap(itemsOf),
    };
  },

  send: (body, sdk) => new OpenAI(sdk).post('/responses', { body }).asResponse(),

  joinStream() {
    const items: unknown[] = [];
    let text = '';
    let response: Fields = {};
    return {
      add(event) {
        if (event.type === 'response.output_text.delta') text += textOf(event.delta);
        if (event.type === 'response.output_item.done') items.push(event.item);
        if (event.response) response = fields(event.response);
      },
      body() {
        // The last event holds the whole reply, unless the stream broke or the server leaves that out.
        const soFar =
          items.length > 0 ? items : [{ type: 'message', content: [{ type: 'output_text', text }] }];
        return listOf(response.output).length > 0 ? response : { ...response, output: soFar };
      },
    };
  },

  read(body) {
    const items = listOf(body.output);
    const ofType = (wanted: string): Fields[] => items.filter(({ type }) => type === wanted);
    const messages = ofType('message').map(({ content }) => listOf(content));
    const usage = fields(body.usage);
    const ending = textOf(fields(body.incomplete_details).reason) || textOf(body.status);
    return {
      content: messages.map((parts) => joinParts(parts, 'output_text')).join('\n\n') || null,
      reasoning: ofType('reasoning')
        .flatMap(({ summary, content }) =>
          [...listOf(summary), ...listOf(content)].map(({ text }) => textOf(text)),
        )
        .join('\n\n'),
      tool_calls: ofType('function_call').map(({ call_id, name, arguments: json }) => ({
        id: call_id,
        function: { name, arguments: json },
      })),
      carry: items,
      finish_reason: ['', 'queued', 'in_progress'].includes(ending)
        ? null
        : (FINISH_REASONS.get(ending) ?? ending),
      is_refusal: messages.flat().some(({ type }) => type === 'refusal'),
      usage: {
        ...usage,
        prompt_tokens: usage.input_tokens,
        prompt_tokens_details: usage.input_tokens_details,
        completion_tokens: usage.output_tokens,
        completion_tokens_details: usage.output_tokens_details,
      },
    };
  },
};

function itemsOf(message: ChatMessage): Fields[] {
  if (message.role === 'tool')
    return [{ type: 'function_call_output', call_id: message.tool_call_id, output: message.content }];
  if (message.role !== 'assistant') {
    const { role, content } = message;
    if (typeof content === 'string') return [{ role, content }];
    const parts = content.map((part) =>
      part.type === 'image_url'
        ? { type: 'input_image', image_url: part.image_url.url, detail: 'auto' }
        : { type: 'input_text', text: fields(part).text },
    );
    return [{ role, content: parts }];
  }
  const { content, tool_calls = [], carry } = message;
  const calls = tool_calls.map(({ id, function: call }) => ({ type: 'function_call', call_id: id, ...call }));
  if (carry?.protocol !== 'responses')
    return [...(content ? [{ role: 'assistant', content }] : []), ...calls];
  // Each piece of reasoning must stay before the item that it led to.
  return listOf(carry.value).map((item) =>
    item.type === 'function_call' ? { ...item, ...calls.shift() } : item,
  );
}
