import { PrismflowClient } from '../../client/prismflow-client';
import { until, workspace } from '../../test/support/cli';
import { withoutGeneratedInputs } from '../../test/support/without-generated-inputs';
import { startBenchProvider } from './bench-provider';

export interface Stack {
  user: ReturnType<typeof workspace>;
  client: PrismflowClient;
  workerPid: number;
}

export type BenchStack = Stack & { provider: Awaited<ReturnType<typeof startBenchProvider>> };

/** Runs `work` against a fresh `prismflow up`, with default settings but for generated inputs. */
export async function withStackOn<T>(providerUrl: string, work: (stack: Stack) => Promise<T>): Promise<T> {
  const user = workspace({ OPENAI_BASE_URL: providerUrl });
  withoutGeneratedInputs(user);
  const up = user.start(['up', '--port', '0']);
  await until(() => up.output.stdout.includes('is up'));
  const client = await PrismflowClient.connect(user.env);
  try {
    return await work({ user, client, workerPid: up.pid });
  } finally {
    await client.close();
    await user.close();
  }
}

/** The same with the provider of challenges. */
export async function withBenchStack<T>(work: (stack: BenchStack) => Promise<T>): Promise<T> {
  const provider = await startBenchProvider();
  return withStackOn(provider.url, (stack) => work({ ...stack, provider })).finally(() => provider.close());
}
