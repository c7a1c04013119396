import { PrismflowClient } from '../../client/prismflow-client';
import { until, workspace } from '../../test/support/cli';
import { withoutGeneratedInputs } from '../../test/support/without-generated-inputs';
import { startBenchProvider } from './bench-provider';

export interface BenchStack {
  provider: Awaited<ReturnType<typeof startBenchProvider>>;
  user: ReturnType<typeof workspace>;
  client: PrismflowClient;
  workerPid: number;
}

/** Runs `work` against a fresh `prismflow up`, with default settings but for generated inputs. */
export async function withBenchStack<T>(work: (stack: BenchStack) => Promise<T>): Promise<T> {
  const provider = await startBenchProvider();
  const user = workspace({ OPENAI_BASE_URL: provider.url });
  withoutGeneratedInputs(user);
  const up = user.start(['up', '--port', '0']);
  await until(() => up.output.stdout.includes('is up'));
  const client = await PrismflowClient.connect(user.env);
  try {
    return await work({ provider, user, client, workerPid: up.pid });
  } finally {
    await client.close();
    await user.close();
    await provider.close();
  }
}
