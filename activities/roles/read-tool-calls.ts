import type { ToolCall } from '../../contracts/role-call';

const fields = (value: unknown): Record<string, unknown> =>
  typeof value === 'object' && value !== null ? (value as Record<string, unknown>) : {};

/** Some servers leave ids out or repeat them, and send the arguments as an object or not at all. */
export function readToolCalls(sent: unknown[]): ToolCall[] {
  const ids = new Set<string>();
  return sent.map(fields).map(({ index, ...call }, position) => {
    const { name, arguments: given } = fields(call.function);
    let id = typeof call.id === 'string' && call.id !== '' ? call.id : `call_${position}`;
    while (ids.has(id)) id += `_${position}`;
    ids.add(id);
    const text = typeof given === 'string' ? given : JSON.stringify(given ?? {});
    return {
      ...call,
      id,
      type: 'function',
      function: { name: typeof name === 'string' ? name : '', arguments: text },
    };
  });
}
