import type { Command } from 'commander';
import type { RoleHistory } from '../../contracts/role-call';
import { JSON_FLAG, type JsonFlag } from '../flags';
import { plain, show, styled } from '../output/terminal';
import { withClient } from '../servers/with-client';

export function defineHistory(program: Command): void {
  program
    .command('history <id>')
    .description('show what each role was asked, and its replies')
    .option('--transcript', 'show each prompt as sent and each reply as received, with its reasoning')
    .option(...JSON_FLAG)
    .action(history);
}

async function history(id: string, flags: JsonFlag & { transcript?: boolean }): Promise<void> {
  const [history, calls] = await withClient((client) =>
    Promise.all([client.history(id), flags.transcript ? client.store.sessions.calls(id) : null]),
  );
  const join = (turns: string[]): string => turns.join('\n\n') || 'No turns are stored.';
  if (!calls)
    return show({ session_id: id, history }, flags, () => join(Object.values(history).flatMap(formatTurns)));
  const transcript = calls.map(({ carry, ...call }) => call);
  show({ session_id: id, transcript }, flags, () =>
    join(
      calls.map(({ turn, model, prompt, reasoning, content, tool_calls }) =>
        formatTurn(`${turn}, ${model}`, { prompt, reasoning, reply: content ?? '', tool_calls }),
      ),
    ),
  );
}

function formatTurns({ role, history }: RoleHistory): string[] {
  return history.map((turn, index) => formatTurn(`${role}, turn ${index + 1}`, turn));
}

function formatTurn(heading: string, turn: Record<string, unknown>): string {
  const fields = Object.entries(turn).flatMap(([name, value]) => {
    if (value === undefined) return [];
    const text = typeof value === 'string' ? value : JSON.stringify(value);
    return `${styled('cyan', `${name}:`)}\n${plain(text).trimEnd().replace(/^/gm, '  ')}`;
  });
  return [styled('bold', heading), ...fields].join('\n');
}
