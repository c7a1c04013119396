/** Who or what ended a reply. `other` is a reason that is not listed here, such as vLLM's `repetition`. */
export type Ending = 'finished' | 'token_limit' | 'context_full' | 'filter' | 'server_fault' | 'other';

const ENDINGS: [Ending, RegExp][] = [
  [
    'finished',
    /^(stop|eos(_token)?|end(_turn)?|stop_sequence|completed?|tool_calls?|tool_use|function_call)$/i,
  ],
  ['token_limit', /^(length|max_tokens|max_output_tokens)$/i],
  ['context_full', /context_(window|length)_exceeded|^model_length$/i],
  [
    'filter',
    /^(content[_-]?filter|sensitive|refusal|safety|recitation|prohibited_content|blocklist|spii|guardrail)/i,
  ],
  [
    'server_fault',
    /^(abort(ed)?|cancell?ed|failed|((server|internal|network|upstream|engine|provider)_)?error|time(d_)?out|(engine_)?overloaded|insufficient_system_resource|pause_turn)$/i,
  ],
];

export function endingOf(finishReason: string): Ending {
  return ENDINGS.find(([, pattern]) => pattern.test(finishReason))?.[0] ?? 'other';
}
