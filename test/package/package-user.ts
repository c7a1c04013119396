import { join } from 'node:path';
import { until, workspace } from '../support/cli';

const CLIENT_SCRIPT = `
import { defineEnvironment, PrismflowClient, RatingKind, type Outcome, type RunResult } from 'prismflow';
import { testEnvironment } from 'prismflow/testing';

export async function main(): Promise<Outcome> {
  const client = await PrismflowClient.connect();
  const result: RunResult = await client.run({ concept: ['recursion'], difficulty_level: 'easy' });
  // @ts-expect-error: no such difficulty
  await client.run({ concept: 'recursion', difficulty_level: 'impossible' });
  // @ts-expect-error: internal
  void client.store;
  // @ts-expect-error: internal
  void client.temporal;
  await client.close();
  return result.outcome;
}
export const others = [testEnvironment, RatingKind.PER_FILE, defineEnvironment(async () => ({ success: true }))];
`;

/** A working folder whose commands run the prismflow in its own node_modules. */
export function packageUser(variables = {}) {
  const user = workspace(variables);
  const installed = join(user.folder, 'node_modules/prismflow');
  const start = (args: string[]) =>
    user.start(args, {}, [process.execPath, join(installed, 'bin/prismflow.js')]);
  const node = (args: string[]) => user.start(args, {}, [process.execPath]).done;
  return {
    ...user,
    installed,
    node,
    prismflow: (...args: string[]) => start(args).done,
    /** Starts the API, and gives its address. */
    async serve() {
      const server = start(['serve', '--port', '0']);
      const failed = server.done.then(({ stderr }) => Promise.reject(new Error(stderr)));
      return Promise.race([until(() => /http:\/\/127\.0\.0\.1:\d+/.exec(server.output.stdout)?.[0]), failed]);
    },
    compile(...flags: string[]) {
      user.write('client.ts', CLIENT_SCRIPT);
      user.write('module.mts', CLIENT_SCRIPT);
      const options = ['--strict', '--noEmit', '--module', 'nodenext', '--target', 'es2022', ...flags];
      return node([require.resolve('typescript/bin/tsc'), ...options, 'client.ts', 'module.mts']);
    },
  };
}
