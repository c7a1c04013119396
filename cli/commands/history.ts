import type { Command } from 'commander';
import type { RoleHistory } from '../../contracts/role-call';
import { JSON_FLAG, type JsonFlag } from '../flags';
import { plain, show, styled } from '../output/terminal';
import { withClient } from '../servers/with-client';

export function defineHistory(program: Command): void {
  program
    .command('history <id>')
    .description('show what each role was asked, and its replies')
    .option(...JSON_FLAG)
    .action(history);
}

async function history(id: string, flags: JsonFlag): Promise<void> {
  const history = await withClient((client) => client.history(id));
  const turns = Object.values(history).flatMap(formatTurns);
  show({ session_id: id, history }, flags, () => turns.join('\n\n') || 'No turns are stored.');
}

function formatTurns({ role, history }: RoleHistory): string[] {
  return history.map((turn, index) => {
    const fields = Object.entries(turn).map(([name, value]) => {
      const text = typeof value === 'string' ? value : JSON.stringify(value);
      return `${styled('cyan', `${name}:`)}\n${plain(text).trimEnd().replace(/^/gm, '  ')}`;
    });
    return [styled('bold', `${role}, turn ${index + 1}`), ...fields].join('\n');
  });
}
