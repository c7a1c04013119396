import { startGrading } from '../../activities/grading/grading';
import { Sandbox } from '../../activities/sandbox/sandbox';
import { diffWorkspace } from '../../activities/workspace/diff-workspace';
import { withFreshWorkspace } from '../../activities/workspace/open-workspace';
import { runInWorkspace } from '../../activities/workspace/run-in-workspace';
import { takeSession } from '../../activities/workspace/session-pool';
import { openStore } from '../../store/open-store';
import { findBwrap } from './shared-sandbox';
import { startRedis } from './start-redis';

const LIMITS = { cpu_seconds: 600, wall_seconds: 600, memory_mib: 1024, processes: 64, disk_mib: 256 };

/** A real Redis and sandbox for a file's tests, and runs of commands on them. */
export function useWorkspaces(options = {}) {
  const sandbox = new Sandbox({ findBwrap, ...options });
  let [redis, count] = [undefined, 0];
  const tools = {
    store: undefined,
    redisUrl: '',
    room: (limits = {}, signal?) => startGrading(sandbox, { limits: { ...LIMITS, ...limits }, signal }),

    /** Each file is its content, or a whole entry. */
    async baseOf(files, setup?) {
      const entries = Object.entries(files).map(async ([path, file]) => [
        path,
        file.kind
          ? file
          : { kind: 'file', mode: 0o644, ref: await tools.store.blobs.putFile(Buffer.from(file)) },
      ]);
      const tree_ref = await tools.store.blobs.putJson({
        files: Object.fromEntries(await Promise.all(entries)),
      });
      return { tree_ref, setup, snapshot_ref: null };
    },

    fresh: async (base, use) => withFreshWorkspace(await tools.room(), tools.store, base, use),

    /** A run whose `workspace` follows its commands. */
    runOn(workspace, limits = {}) {
      const run = {
        id: `run-${++count}`,
        workspace,
        async bash(command, { id = `command-${++count}`, seconds = 120, signal = undefined } = {}) {
          const input = { id, workspace: run.workspace, command, seconds };
          const step = await runInWorkspace(await tools.room(limits, signal), input, tools.store, run.id);
          run.workspace = step.workspace;
          return step.result;
        },
        output: async (command) => (await run.bash(command)).output,
        /** As if the next command went to another worker. */
        move: () => takeSession(run.id)?.shell.session.close(),
        diff: async () => diffWorkspace(await tools.room(limits), run, tools.store, run.id),
      };
      return run;
    },
  };
  beforeAll(async () => {
    redis = await startRedis();
    Object.assign(tools, { store: openStore(redis.url), redisUrl: redis.url });
  });
  afterAll(async () => {
    await sandbox.close();
    tools.store.close();
    await redis.stop();
  });
  return tools;
}
