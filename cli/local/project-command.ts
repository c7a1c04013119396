import { resolve } from 'node:path';
import { readManifest } from '../../activities/project/config/read-manifest';
import { checkId } from '../../contracts/check-id';
import { PROJECT_WORKFLOW } from '../../contracts/project/project';
import { missingKey, providersWithKeys } from '../../contracts/provider-key';
import { checkOutFolder, defaultOutFolder } from '../../report/files/out-folder';
import { refOf } from '../../store/blob-store';
import { publishProjectReport } from '../commands/project-report';
import { projectRequests, selectPrompts, type ProjectFlags } from '../commands/project-requests';
import { readRecording } from '../commands/run-request';
import { exitStatusOfStudy, runStudy, type StudyFlags } from '../commands/study-command';
import { note } from '../terminal';
import { withClient } from './with-client';

const refOfJson = (value: unknown): string => refOf(JSON.stringify(value));

export async function projectCommand(flags: ProjectFlags & StudyFlags): Promise<number> {
  const manifest = selectPrompts(await readManifest(resolve(flags.env)), flags);
  const recording = flags.replay === undefined ? undefined : await readRecording(flags.replay);
  const requests = projectRequests(manifest, flags, {
    manifest_ref: refOfJson(manifest),
    recording_ref: recording && refOfJson(recording),
    recorded_model: recording?.replies[0]?.model,
  });
  const refs = requests.map(refOfJson);
  const problems_ref = refOfJson(refs);
  // From all that is measured, so that the same command carries on, and an edited environment starts afresh.
  const id = checkId(
    flags.id ?? `${manifest.id.replace(/[^\w.-]+/g, '-').slice(0, 60)}-${problems_ref.slice(0, 8)}`,
  );
  if (!flags.detach) await checkOutFolder(flags.out ?? defaultOutFolder([id]));
  if (recording)
    note('This is a REPLAY: no model is called. The install, builds, tests and browser are real.');

  const { env } = process;
  const models = recording ? [] : requests.slice(0, 1).flatMap((each) => [each.model, each.rating_model]);
  const hasKeys = models.every((model) => !missingKey(model, providersWithKeys(env), env.OPENAI_BASE_URL));

  return withClient(async (client, servers) => {
    for (const blob of [manifest, recording ?? [], requests, [refs]].flat())
      await client.store.blobs.putJson(blob);
    const plan = { environment: PROJECT_WORKFLOW, problems_ref, concurrency: flags.concurrency };
    const status = await runStudy(client, servers, { id, plan, canStandIn: async () => hasKeys }, flags);
    if (typeof status === 'number') return status;
    return exitStatusOfStudy(status, await publishProjectReport(client, [id], flags));
  });
}
