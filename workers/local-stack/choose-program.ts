import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { messageOf } from '../../contracts/errors';
import { fetchProgram, findProgram, installedPrograms, type OnFetch } from '../programs/find-program';
import type { ServerDefinition } from './server-process';
import type { JoinRequest, ServerName } from './stack-protocol';

/*
 * Servers of different makes and versions cannot all read each other's files, and PATH changes over time. So a
 * server's folder stays with the program that last opened it, and if that fails, the others are tried.
 */

const RECORD = 'last-opened-by';

export function recordProgram(folder: string, program: string): void {
  try {
    if (recordedProgram(folder) !== program) writeFileSync(join(folder, RECORD), program);
  } catch {
    // As on a full disk. The record only saves a failed start.
  }
}

function recordedProgram(folder: string): string | undefined {
  try {
    return readFileSync(join(folder, RECORD), 'utf8');
  } catch {
    return undefined;
  }
}

/** The programs to try on a server's folder, in order. */
async function* programsFor(
  folder: string,
  name: ServerName,
  onFetch?: OnFetch,
): AsyncGenerator<string, void> {
  if (readdirSync(folder).every((file) => file === '.gitignore'))
    return yield await findProgram(name, onFetch);
  const { onPath, fetched } = installedPrograms(name);
  // A copy was fetched only if PATH had none, so in a folder with no record it is the likelier writer.
  const known = [...fetched, ...onPath];
  // The record only sets the order: a data folder from elsewhere must not name a program to run.
  const last = recordedProgram(folder);
  yield* new Set([...known.filter((program) => program === last), ...known]);
  if (fetched.length === 0) yield await fetchProgram(name, onFetch);
}

/** Calls `start` with a program for each server, and again with the next one for a server that did not start. */
export async function withWorkingPrograms<T>(
  home: string,
  servers: ServerDefinition[],
  onFetch: OnFetch | undefined,
  start: (programs: JoinRequest['programs']) => Promise<T>,
): Promise<T> {
  const choices = await Promise.all(
    servers.map(async (server) => {
      const rest = programsFor(join(home, server.name), server.name, onFetch);
      return { server, rest, program: (await rest.next()).value as string, faults: [] as string[] };
    }),
  );
  for (;;) {
    try {
      return await start(Object.fromEntries(choices.map(({ server, program }) => [server.name, program])));
    } catch (error) {
      const failed = choices.find(({ server }) =>
        messageOf(error).startsWith(`${server.title} did not start`),
      );
      if (!failed) throw error;
      const { server, rest, program, faults } = failed;
      faults.push(
        server.foreignFilesPattern?.test(messageOf(error))
          ? foreignFiles(join(home, server.name), program)
          : messageOf(error),
      );
      const next = await rest.next().catch((thrown: unknown) => void faults.push(messageOf(thrown)));
      if (!next?.value) throw new Error(faults.join('\n'), { cause: error });
      failed.program = next.value;
    }
  }
}

/** Stands in for the server's own words, which call such files damaged and advise a repair that would lose them. */
function foreignFiles(folder: string, program: string): string {
  const last = recordedProgram(folder);
  return (
    `${program} does not know the format of the files in ${folder}, and has left them as they are. ` +
    `Put the server that wrote them on PATH${last && last !== program ? `: ${last}` : ''}.`
  );
}
