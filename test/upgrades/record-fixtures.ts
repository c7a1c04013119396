import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { gzipSync } from 'node:zlib';
import { Client, Connection } from '@temporalio/client';
import { historyToJSON } from '@temporalio/common/lib/proto-utils';
import { ToolResultStore } from '../../store/tool-result-store';
import { until } from '../support/cli';
import { browserPath } from '../support/launch-browser';
import { startRunningStack } from '../support/running-stack';
import { FIXTURES } from './fixture-sets';
import { mapTexts } from './map-texts';
import { openEverything } from './open-everything';
import { createScrubber } from './recording/create-scrubber';
import { playScenarios } from './recording/play-scenarios';
import { USER_FILES } from './recording/user-files';
import { dumpRedis } from './redis-data';

const README = `# Upgrade fixtures

Recorded by \`npm run fixtures\` over real servers. The provider was scripted: its replies are model-written samples, and measure no model. Paths and process names are replaced. [Contributing](../../../docs/contributing.md) says when to record a set.

| File | Holds |
|---|---|
| \`histories.json.gz\` | Each finished workflow's id, type and history |
| \`redis.json.gz\` | The type and value of each Redis key that does not expire |
| \`opened.json.gz\` | What the client read from that data |
| \`user-files.json.gz\` | The user's environment, project and problems, by path |
`;

async function fetchHistories(address: string) {
  const connection = await Connection.connect({
    address,
    channelArgs: { 'grpc.max_receive_message_length': -1 },
  });
  const { workflow } = new Client({ connection });
  // Temporal's list lags behind its histories.
  const executions = await until(async () => {
    const all = [];
    for await (const execution of workflow.list()) all.push(execution);
    return all.every(({ status }) => status.name !== 'RUNNING') && all;
  });
  const histories = [];
  for (const { workflowId, runId, type, status } of executions.sort((a, b) => a.startTime - b.startTime)) {
    const history = JSON.parse(historyToJSON(await workflow.getHandle(workflowId, runId).fetchHistory()));
    histories.push({ workflowId, type, status: status.name, history });
  }
  await connection.close();
  return histories;
}

async function record(folder: string) {
  const stack = await startRunningStack({
    prepare: (user) => Object.entries(USER_FILES).forEach(([path, text]) => user.write(path, text)),
    env: { PRISMFLOW_CHROMIUM: await browserPath() },
  });
  try {
    const { client, user } = stack;
    await playScenarios(stack);
    const toolResult = { server: 'docs', tool: 'look_up', is_error: false, text: 'Found.' };
    await new ToolResultStore(client.store.redis).keep('chat', 'sample', toolResult);

    const redis = await dumpRedis(client.store.redis);
    const read = {
      redis,
      histories: await fetchHistories(user.stack().temporal_address),
      opened: await openEverything(client),
    };
    const files = { ...mapTexts(read, createScrubber(user.folder, redis)), 'user-files': USER_FILES };
    mkdirSync(folder, { recursive: true });
    writeFileSync(join(folder, 'README.md'), README);
    for (const [name, value] of Object.entries(files)) {
      writeFileSync(join(folder, `${name}.json.gz`), gzipSync(JSON.stringify(value), { level: 9 }));
    }
    console.log(`${read.histories.length} histories and ${Object.keys(redis).length} keys are in ${folder}.`);
  } finally {
    await stack.close();
  }
}

async function main() {
  const options = { force: { type: 'boolean' } } as const;
  const { values, positionals } = parseArgs({ options, allowPositionals: true });
  const [set = 'v1'] = positionals;
  if (!/^v\d+$/.test(set)) throw new Error(`A set is named like v2, not "${set}".`);
  if (existsSync(join(FIXTURES, set)) && !values.force) {
    throw new Error(
      `test/fixtures/${set} exists. Name a new set (npm run fixtures -- v${+set.slice(1) + 1}), ` +
        'or add --force if this one was never released.',
    );
  }
  await record(join(FIXTURES, set));
}

main().catch((error) => {
  console.error(error.message);
  process.exitCode = 1;
});
