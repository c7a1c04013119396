import { patched, workflowInfo } from '@temporalio/workflow';
import type { ProjectModelActivities } from '../../activities/project/project-model-activities';
import type {
  ProjectScope,
  WorkspaceActivities,
} from '../../activities/project/workspace/workspace-activities';
import { runError } from '../../contracts/errors';
import {
  describeViolation,
  type Generation,
  type ProjectCheck,
  type ProjectFile,
  type ProjectRequest,
  type Repair,
  type StepResult,
} from '../../contracts/project/project';
import { runFailure } from '../../contracts/run-failure';
import { modelActivities, sandboxActivities } from '../engine/activity-proxies';
import type { EngineSteps } from '../engine/create-steps';

type RepairRequest = { of: Repair['of']; log: string; number: number };

export function scopeOf({ manifest_ref, limits, check_csp }: ProjectRequest): ProjectScope {
  return { manifest_ref, limits, check_csp, execution: workflowInfo().parent?.runId };
}

/** Generates, checks and repairs one step, then rates it. `earlier` are the files of the steps before. */
export async function runStep(
  step: EngineSteps['step'],
  request: ProjectRequest,
  step_index: number,
  earlier: ProjectFile[],
): Promise<StepResult> {
  const { manifest_ref, prompt_index, recording_ref } = request;
  const { name, step: number, text } = request.steps[step_index] as ProjectRequest['steps'][number];
  const address = { manifest_ref, prompt_index, step_index };
  const access = { session_id: workflowInfo().workflowId, model: request.model, recording_ref };
  const models = modelActivities<ProjectModelActivities>;
  const label = (what: string): string => (number === null ? what : `step ${number}: ${what}`);

  const repairs: Repair[] = [];
  const made = (of: Repair['of']): number => repairs.filter((repair) => repair.of === of).length;
  const hasTestRepairLeft = (): boolean => made('test') + made('accessibility') < request.max_test_repairs;
  let files = earlier;

  async function write(repair?: RepairRequest): Promise<Generation> {
    const what = repair
      ? `repair the ${repair.of === 'test' ? 'tests' : repair.of}, try ${repair.number}`
      : 'generate files';
    const { working_ms, ...generation } = await step(label(what), (summary) =>
      models(summary).writeFiles({ ...address, access, files, repair }),
    );
    if (generation.flags.includes('filtered')) {
      const message = `${name}: the provider's content filter stopped a reply, so the step is not scored.`;
      throw runFailure(runError('request_refused', message, { provider: request.model.model_provider }));
    }
    files = [...new Map([...files, ...generation.files].map((file) => [file.filePath, file])).values()];
    return generation;
  }

  async function checkFiles(): Promise<ProjectCheck> {
    const serve_if_tests_fail = !hasTestRepairLeft();
    const { check } = await step(label('build, test and serve'), (summary) =>
      sandboxActivities<WorkspaceActivities>(summary).checkProject({
        ...scopeOf(request),
        files,
        serve_if_tests_fail,
      }),
    );
    files = files.filter(({ filePath }) => !check.refused.some((refused) => refused.filePath === filePath));
    return check;
  }

  function repairFor({ build, test, page }: ProjectCheck): RepairRequest | null {
    const next = (of: Repair['of'], log: string): RepairRequest => ({ of, log, number: made(of) + 1 });
    if (!build.success) return made('build') < request.max_build_repairs ? next('build', build.output) : null;
    if (!hasTestRepairLeft()) return null;
    if (test?.success === false) return next('test', test.output);
    const violations = (page?.state === 'checked' && page.accessibility) || [];
    return violations.length > 0 && patched('repair-accessibility')
      ? next('accessibility', violations.map(describeViolation).join('\n'))
      : null;
  }

  const generation = await write();
  let check = await checkFiles();
  for (let repair = repairFor(check); repair; repair = repairFor(check)) {
    repairs.push({ ...(await write(repair)), of: repair.of, log: repair.log });
    check = await checkFiles();
  }

  const work = { generation, repairs, files, check };
  const { working_ms, ...score } = await step(label('rate'), (summary) =>
    models(summary).rateStep({ ...address, access: { ...access, model: request.rating_model }, work }),
  );
  return {
    prompt: name,
    step: number,
    prompt_text: text,
    build: check.build.success ? 'success' : 'error',
    repair_attempts: made('build'),
    test_repair_attempts: made('test'),
    ...score,
    ...work,
  };
}
