import type { Command } from 'commander';
import type { PrismflowClient } from '../../client/prismflow-client';
import { isRepositoryTask } from '../../contracts/environments/repository-task';
import type { Trajectory } from '../../contracts/repository/agent';
import type { RoleHistory } from '../../contracts/role-call';
import { childId } from '../../contracts/study/study';
import { readSteps } from '../../report/agent/read-steps';
import { readTrajectory } from '../../store/read-trajectory';
import { readTranscript } from '../../store/read-transcript';
import { JSON_FLAG, type JsonFlag } from '../flags';
import { formatTrajectory } from '../output/format-agent';
import { formatStudy } from '../output/study-progress';
import { note, plain, show, styled } from '../output/terminal';
import { withClient } from '../servers/with-client';

type HistoryFlags = JsonFlag & { transcript?: boolean };

export function defineHistory(program: Command): void {
  program
    .command('history <id>')
    .description("show what each role was asked, and its replies, or an agent's commands and their output")
    .option('--transcript', 'show each prompt as sent and each reply as received, with its reasoning')
    .option(...JSON_FLAG)
    .action((id, flags) => withClient((client) => showHistory(client, id, flags)));
}

async function showHistory(client: PrismflowClient, id: string, flags: HistoryFlags): Promise<void> {
  if (await client.studies.has(id)) {
    const study = await client.studies.status(id);
    note(`A study's calls are in its evaluations, such as: prismflow history ${childId(id, 0, 0)}`);
    return show(study, flags, formatStudy);
  }
  const join = (turns: string[]): string => turns.join('\n\n') || 'No turns are stored.';
  const history = await client.history(id);
  const trajectory = await trajectoryOf(client, id);
  if (trajectory)
    return show({ session_id: id, history, trajectory }, flags, () =>
      formatTrajectory(trajectory, flags.transcript),
    );
  const transcript = flags.transcript && (await readTranscript(client.store, id));
  if (!transcript)
    return show({ session_id: id, history }, flags, () => join(Object.values(history).flatMap(formatTurns)));
  show({ session_id: id, transcript }, flags, () =>
    join(
      transcript.map(({ turn, model, messages, prompt, reasoning, content, tool_calls }) => {
        const before = messages
          .slice(0, -1)
          .map((message, at) => [
            at === 0 && message.role === 'system' ? 'system' : `${at + 1}. ${message.role}`,
            message.content,
          ]);
        return formatTurn(`${turn}, ${model}`, {
          ...Object.fromEntries(before),
          prompt,
          reasoning,
          reply: content ?? '',
          tool_calls,
        });
      }),
    ),
  );
}

/** Null unless the run is a repository task. */
async function trajectoryOf({ store }: PrismflowClient, id: string): Promise<Trajectory | null> {
  const run = await store.runs.summary(id);
  if (!isRepositoryTask(run?.environment)) return null;
  const result = run?.outcome && (await store.runs.result(id));
  return result ? readSteps(store, result) : readTrajectory(store, id);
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
