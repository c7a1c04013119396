import { statfs } from 'node:fs/promises';
import { loadRole } from '../activities/roles/load-role';
import { loadEnvironmentConfigs } from '../activities/runs/load-environment-config';
import { messageOf } from '../contracts/errors';
import { settingsOfModel } from '../contracts/model';
import { providersWithKeys } from '../contracts/provider-key';
import { BUILT_IN_ENVIRONMENTS } from '../contracts/request';
import type { EnvironmentReport, WorkerReport } from '../contracts/worker-report';
import { dataFolder } from '../formats/data-folder';
import { loadUserEnvironments, type UserEnvironment } from './environments/load-user-environments';

/** Reads the configuration as a run that started now would. `loaded` is what a worker compiled at its start. */
export async function describeWorker(
  worker: Pick<WorkerReport, 'id' | 'takes' | 'sandbox'>,
  env: NodeJS.ProcessEnv,
  loaded?: UserEnvironment[],
): Promise<WorkerReport> {
  const disk = await statfs(dataFolder(env)).catch(() => statfs('.'));
  const baseUrl = env.OPENAI_BASE_URL?.trim() ?? '';
  return {
    ...worker,
    providers_with_keys: providersWithKeys(env),
    // The rest of the address may hold a secret.
    openai_origin: URL.canParse(baseUrl) ? new URL(baseUrl).origin : undefined,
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
      (loaded) => ({ role, model: settingsOfModel(loaded) }),
      (error: unknown) => ({ role, problem: messageOf(error) }),
    );
  return Promise.all(
    [...BUILT_IN_ENVIRONMENTS.map((name) => ({ name })), ...users].map(
      async (environment: { name: string; problem?: string }) => {
        const { name, problem } = environment;
        if (problem) return { name, problem, agents: [] };
        try {
          const config = (await loading).configs.get(name);
          if (config instanceof Error) throw config;
          return {
            name,
            problem: null,
            agents: await Promise.all((config?.agents ?? []).map(describeAgent)),
          };
        } catch (error) {
          return { name, problem: messageOf(error), agents: [] };
        }
      },
    ),
  );
}
