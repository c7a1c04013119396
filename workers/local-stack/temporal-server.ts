import { closeSync, existsSync, fsyncSync, openSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { SEARCH_ATTRIBUTES } from '../../contracts/task-queues';
import { LOOPBACK } from './free-port';
import { guardUi, hiddenListener } from './guard-ui';
import type { ServerDefinition } from './server-process';

/** Relative, because Temporal puts the path in a URL, where `?`, `#` and `%` change its meaning. */
const DATABASE = 'temporal.db';
/** Temporal makes its tables only in a new file, so a first start that was cut short must be undone. */
const UNFINISHED_MARK = 'first-start-unfinished';

const DYNAMIC_CONFIG = {
  'frontend.enableServerVersionCheck': false,
  // Its HTTP API, which cannot be turned off, would otherwise answer a web page after DNS rebinding.
  'frontend.httpAllowedHosts': ['localhost:*', `${LOOPBACK}:*`],
  'history.transferProcessorMaxPollRPS': 200,
  'matching.numTaskqueueReadPartitions': 1,
  'matching.numTaskqueueWritePartitions': 1,
  // Finished tasks are cleared every 30 s by default. Few commands last that long, so each start would
  // redo the tasks of all earlier ones.
  'history.transferProcessorUpdateAckInterval': '500ms',
  'history.visibilityProcessorUpdateAckInterval': '500ms',
  'history.timerProcessorUpdateAckInterval': '500ms',
};

export const TEMPORAL_SERVER: ServerDefinition = {
  name: 'temporal',
  title: 'Temporal',
  portNames: ['temporal', 'ui'],
  args: (ports) => [
    'server',
    'start-dev',
    `--ip=${LOOPBACK}`,
    `--port=${ports.temporal}`,
    `--db-filename=${DATABASE}`,
    '--sqlite-pragma=journal_mode=WAL',
    '--sqlite-pragma=synchronous=NORMAL',
    ...Object.values(SEARCH_ATTRIBUTES).map((name) => `--search-attribute=${name}=Keyword`),
    ...Object.entries(DYNAMIC_CONFIG).map(
      ([key, value]) => `--dynamic-config-value=${key}=${JSON.stringify(value)}`,
    ),
  ],
  async startFront({ ui: port = 0 }) {
    const ui = await hiddenListener();
    const guard = await guardUi({ host: LOOPBACK, port }, ui);
    return {
      args: [`--ui-ip=${ui.host}`, `--ui-port=${ui.port}`],
      close: () => guard.close().closeAllConnections(),
    };
  },
  // Collecting garbage and regrowing stacks took a seventh of the server's CPU.
  env: { GOGC: '400', GOMEMLIMIT: '768MiB', GODEBUG: 'gcshrinkstackoff=1' },
  optionalFlags: () => [
    { args: ['--ui-disable-news-fetch'], refusal: /unknown flag: --ui-disable-news-fetch/ },
  ],
  readyPattern: /^(Temporal )?Server:\s+\S+:\d+/m,
  // Whatever it acknowledged is in SQLite's log, and a graceful stop would delay every command's end.
  stopSignal: 'SIGKILL',

  beforeStart(folder) {
    const mark = join(folder, UNFINISHED_MARK);
    if (existsSync(join(folder, DATABASE)) && !existsSync(mark)) return;
    writeFileSync(mark, '');
    for (const suffix of ['', '-wal', '-shm', '-journal'])
      rmSync(join(folder, DATABASE + suffix), { force: true });
  },

  afterStart(folder) {
    const mark = join(folder, UNFINISHED_MARK);
    if (!existsSync(mark)) return;
    rmSync(mark);
    // If a power cut brought the mark back, the next start would discard real runs.
    const descriptor = openSync(folder, 'r');
    fsyncSync(descriptor);
    closeSync(descriptor);
  },
};
