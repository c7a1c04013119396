import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { ScriptedCall } from '../support/scripted-provider';

const textOf = (content) =>
  typeof content === 'string' ? content : content.map((part) => part.text ?? `[${part.type}]`).join('\n');

/** Every message of every call, exactly as it arrived. One that an earlier call had too is only named. */
function showCalls(calls: [name: string, call: ScriptedCall][]) {
  const firstSeen = new Map();
  const lines = calls.flatMap(([name, { messages }]) => [
    `======== ${name} ========`,
    ...messages.map(({ role, content, tool_calls = [] }: { role; content; tool_calls? }) => {
      const calls = tool_calls.map(({ function: call }) => `[${call.name} ${call.arguments}]`);
      const text = [...(content === null ? [] : [textOf(content)]), ...calls].join('\n');
      if (firstSeen.has(role + text)) return `---- ${role}: as in ${firstSeen.get(role + text)} ----`;
      firstSeen.set(role + text, name);
      return `---- ${role} ----\n${text}\n`;
    }),
    '',
  ]);
  return lines.join('\n');
}

/** Compares the calls with snapshots/NAME.txt. With UPDATE_PROMPTS=1 it writes that file first. */
export function expectPrompts(name: string, calls: [name: string, call: ScriptedCall][]) {
  const file = join(__dirname, 'snapshots', `${name}.txt`);
  const sent = showCalls(calls);
  if (process.env.UPDATE_PROMPTS) writeFileSync(file, sent);
  expect(sent).toBe(existsSync(file) ? readFileSync(file, 'utf8') : 'Write it with UPDATE_PROMPTS=1.');
}
