import { messageOf, runError } from '../../contracts/errors';
import { runFailure } from '../../contracts/run-failure';
import { keepAlive } from '../lifecycle';
import type { AskOnceOptions } from '../roles/ask-once';
import type { createWriteFiles } from './generation/write-files';
import type { createRateStep } from './ratings/rate-step';

export type ProjectModelActivities = {
  writeFiles: ReturnType<typeof createWriteFiles>;
  rateStep: ReturnType<typeof createRateStep>;
};

/** The steps of a project that may call a model. Their code loads on first use, since most workers never do. */
export function createProjectModelActivities(options: AskOnceOptions): ProjectModelActivities {
  let loading: Promise<ProjectModelActivities> | undefined;
  async function load(): Promise<ProjectModelActivities> {
    const chat = (await import('./generation/chat.js')).createChat(options);
    return {
      writeFiles: (await import('./generation/write-files.js')).createWriteFiles({ ...options, chat }),
      rateStep: (await import('./ratings/rate-step.js')).createRateStep({ ...options, chat }),
    };
  }

  function run<T>(work: (activities: ProjectModelActivities) => Promise<T>): Promise<T> {
    return keepAlive(() => (loading ??= load()).then(work)).catch((error: Error) => {
      throw error?.name === 'ConfigurationError'
        ? runFailure(runError('configuration', messageOf(error)))
        : error;
    });
  }
  return {
    writeFiles: (input) => run(({ writeFiles }) => writeFiles(input)),
    rateStep: (input) => run(({ rateStep }) => rateStep(input)),
  };
}
