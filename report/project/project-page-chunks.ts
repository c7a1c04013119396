import type { ProjectFile } from '../../contracts/project/project';
import type { TranscriptCall } from '../../contracts/role-call';
import type { Usage } from '../../contracts/usage';
import { ChunkPacker, type ItemPlace } from '../page/chunk-packer';
import type { Chunk } from '../page/write-html';
import type { OpenProjectRun } from './open-project-run';
import type { ProjectPageData, StepDetail } from './project-page-data';
import type { ProjectSummary } from './project-summary';
import type { Step } from './steps-of';

/** Turns steps, given in the order of the summary's results, into the page's data. */
export class ProjectPageChunks {
  private readonly packer: ChunkPacker;
  private readonly places: ItemPlace[] = [];
  private readonly screenshots = new Map<string, string>();

  /** `prefix` goes before the name of each chunk but the main one. */
  constructor(private readonly prefix = '') {
    this.packer = new ChunkPacker(prefix);
  }

  async *addPrompt(
    run: OpenProjectRun,
    steps: Step[],
    usage: Usage | null,
    calls: TranscriptCall[],
  ): AsyncGenerator<Chunk> {
    let files_before: ProjectFile[] | null = null;
    for (const { text, work, score } of steps) {
      const page = work?.check.page;
      const ref = page?.state === 'checked' ? page.screenshot_ref : null;
      if (ref) yield* this.addScreenshot(run, ref);
      const detail: StepDetail = {
        text,
        work: work && {
          generation: work.generation,
          repairs: work.repairs,
          files: work.files,
          check: work.check,
        },
        files_before,
        screenshot: (ref && this.screenshots.get(ref)) ?? null,
        usage,
        transcript: calls.filter(({ turn }) => turn.startsWith(`${score.prompt}/`)),
      };
      this.places.push(this.packer.add(detail));
      yield* this.packer.takeIfFull();
      files_before = work?.files ?? null;
    }
  }

  /** `runs` is null if system prompts are classified. */
  *finish(summary: ProjectSummary, runs: OpenProjectRun[] | null): Generator<Chunk> {
    yield* this.packer.take();
    const system_prompts = runs?.flatMap(({ record, manifest }) =>
      manifest
        ? {
            run: record.shape.id,
            generation: manifest.generation_system_prompt,
            editing: manifest.editing_system_prompt,
            repair: manifest.repair_system_prompt,
          }
        : [],
    );
    const data: ProjectPageData = { summary, places: this.places, system_prompts: system_prompts ?? null };
    yield { name: 'main', json: JSON.stringify(data) };
  }

  private async *addScreenshot(run: OpenProjectRun, ref: string): AsyncGenerator<Chunk> {
    if (this.screenshots.has(ref)) return;
    const png = await run.picture(ref);
    if (!png) return;
    const name = `${this.prefix}screenshot-${this.screenshots.size}`;
    this.screenshots.set(ref, name);
    yield { name, json: JSON.stringify(png.toString('base64')) };
  }
}
