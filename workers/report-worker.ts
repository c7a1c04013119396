import { statfs } from 'node:fs/promises';
import { withKeyFiles } from '../activities/providers/keys';
import { withInheritedModel } from '../activities/roles/adapt-role';
import { loadRole, placeOfRoles } from '../activities/roles/load-role';
import { loadEnvironmentConfigs } from '../activities/runs/load-environment-config';
import { digestOfValue } from '../contracts/digest';
import { BUILT_IN_ENVIRONMENTS } from '../contracts/environments/built-in';
import { messageOf } from '../contracts/errors';
import { keyAccessOf } from '../contracts/key-access';
import { settingsOfModel } from '../contracts/model';
import { HOSTED_PROVIDERS, PROVIDERS } from '../contracts/providers';
import { WORKER_VERSION, type EnvironmentReport, type WorkerReport } from '../contracts/worker-report';
import { dataFolder } from '../formats/folders';
import { describeOutage } from '../store/outages';
import { REPORT_INTERVAL_MS, type WorkerRegistry } from '../store/worker-registry';
import { loadUserEnvironments, type UserEnvironment } from './environments/load-user-environments';

/** Reads the configuration as a run that started now would. `loaded` is what a worker compiled at its start. */
export async function describeWorker(
  worker: Pick<WorkerReport, 'id' | 'takes' | 'sandbox' | 'project_limits'>,
  env: NodeJS.ProcessEnv,
  loaded?: UserEnvironment[],
): Promise<WorkerReport> {
  const disk = await statfs(dataFolder(env)).catch(() => statfs('.'));
  const access = keyAccessOf(withKeyFiles(env));
  return {
    ...worker,
    version: WORKER_VERSION,
    access,
    providers_with_keys: HOSTED_PROVIDERS.filter((name) => PROVIDERS[name].keyVariable in access.variables),
    roles_place: placeOfRoles(env),
    disk_free_bytes: disk.bavail * disk.bsize,
    environments: worker.takes.includes('workflows')
      ? await describeEnvironments(env, loaded ?? (await loadUserEnvironments(env)))
      : [],
  };
}

async function describeEnvironments(
  env: NodeJS.ProcessEnv,
  users: UserEnvironment[],
): Promise<EnvironmentReport[]> {
  const loading = loadEnvironmentConfigs(env);
  const describeAgent = (role: string): Promise<EnvironmentReport['agents'][number]> =>
    loadRole(role, env).then(
      async (loaded) => ({
        role,
        model: settingsOfModel(await withInheritedModel(loaded, env)),
        digest: digestOfValue(loaded),
      }),
      (error: unknown) => ({ role, problem: messageOf(error) }),
    );
  async function describe({ name, problem }: { name: string; problem?: string }): Promise<EnvironmentReport> {
    if (problem) return { name, problem, agents: [] };
    try {
      const config = (await loading).configs.get(name);
      if (config instanceof Error) throw config;
      return { name, problem: null, agents: await Promise.all((config?.agents ?? []).map(describeAgent)) };
    } catch (error) {
      return { name, problem: messageOf(error), agents: [] };
    }
  }
  return Promise.all([...BUILT_IN_ENVIRONMENTS.map((name) => ({ name })), ...users].map(describe));
}

const DESCRIBE_INTERVAL_MS = 10_000;

/**
 * Keeps a worker's report fresh in the registry, and says when Redis stops or starts taking it, since all work
 * then waits. Returns the function that withdraws it.
 */
export async function keepReporting(
  registry: WorkerRegistry,
  first: WorkerReport,
  describe: () => Promise<WorkerReport>,
  onProgress?: (message: string) => void,
): Promise<() => Promise<void>> {
  let report = first;
  // A report that Redis misses is sent again a moment later, and one that is not withdrawn expires.
  const ignore = (): void => {};
  let lastOutage: string | null = null;
  const send = async (): Promise<void> => {
    const outage = await registry.report(report).then(() => null, describeOutage);
    if (outage !== lastOutage)
      onProgress?.(outage ? `${outage} Work waits for it.` : 'Redis takes writes again.');
    lastOutage = outage;
  };
  await send();
  const timers = [
    setInterval(() => void send(), REPORT_INTERVAL_MS),
    setInterval(() => void describe().then((fresh) => (report = fresh), ignore), DESCRIBE_INTERVAL_MS),
  ];
  return async () => {
    timers.forEach(clearInterval);
    // A report that is cut off by the shutdown is no outage.
    onProgress = undefined;
    await registry.withdraw(report.id).catch(ignore);
  };
}
