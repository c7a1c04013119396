import { readFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { ConfigurationError } from '../contracts/errors';
import { conceptsOf, DIFFICULTY_LEVELS, type RunRequest } from '../contracts/request';
import type { RunResult } from '../contracts/result';
import type { TranscriptCall } from '../contracts/role-call';
import type { Space } from '../contracts/search/pooled-model';
import { distinct } from '../contracts/search/search';
import { NO_USAGE } from '../contracts/usage';
import { FileBeside, readResults, withTestsFrom } from '../formats/results-file';
import { refuseNewer } from '../store/format-version';
import { groupBy } from './collections';
import { REPORT_FILES } from './files/out-folder';
import { UNNAMED_MODEL } from './flatten-result';
import type { OpenSource } from './open-sources';
import type { Source, Summary } from './summary';

/** The results of one study or run within a file. */
export interface FileGroup {
  path: string;
  /** Its id in the report, which has a number added if another's is the same. */
  id: string;
  ownId: string;
  first: RunResult;
  count: number;
  models: string[];
  results(): AsyncGenerator<RunResult>;
  transcript(result: RunResult): Promise<TranscriptCall[]>;
}

/** Groups the results in some files. A result that is in several counts once. `taken` are ids in use. */
export async function groupFiles(
  paths: string[],
  taken: string[],
  isKnown: (result: RunResult) => Promise<boolean> | boolean,
): Promise<FileGroup[]> {
  const [groups, seen, ids] = [[] as FileGroup[], new Set<string>(), new Set(taken)];
  for (const path of paths) {
    const [own, readAt] = [new Map<string, FileGroup & { positions: number[] }>(), createCursor(path)];
    const transcripts = new FileBeside<{ id: string; calls: TranscriptCall[] }>(
      path,
      REPORT_FILES.transcripts,
    );
    let position = -1;
    for await (const result of readResults(path)) {
      position++;
      refuseNewer(result, `${path}: the result "${result.id}"`);
      if (seen.size === seen.add(`${result.id} ${result.started_at}`).size || (await isKnown(result)))
        continue;
      const ownId = result.study?.id ?? result.id;
      if (!own.has(ownId)) {
        // Colleagues who run the same plan get the same id.
        let id = ownId;
        for (let number = 2; ids.has(id); number++) id = `${ownId} (${number})`;
        ids.add(id);
        const positions: number[] = [];
        const renamed = (each: RunResult): RunResult => ({
          ...each,
          id: id + each.id.slice(ownId.length),
          study: each.study && { ...each.study, id },
        });
        own.set(ownId, {
          path,
          id,
          ownId,
          positions,
          first: result,
          count: 0,
          models: [],
          async *results() {
            for (const at of positions) yield id === ownId ? await readAt(at) : renamed(await readAt(at));
          },
          transcript: async (each) =>
            (await transcripts.find((line) => line.id === ownId + each.id.slice(id.length)))?.calls ?? [],
        });
      }
      const group = own.get(ownId)!;
      group.count = group.positions.push(position);
      if (!group.models.includes(result.model ?? UNNAMED_MODEL))
        group.models.push(result.model ?? UNNAMED_MODEL);
    }
    if (position < 0) throw new ConfigurationError(`${path}: holds no result`);
    groups.push(...own.values());
  }
  return groups;
}

/** Reads the result at a position. Asked in the file's order, it reads the file once. */
function createCursor(path: string): (position: number) => Promise<RunResult> {
  let [results, next] = [readResults(path), 0];
  return async (position) => {
    if (position < next) [results, next] = (await results.return(undefined), [readResults(path), 0]);
    for (; next < position; next++) await results.next();
    next++;
    return (await results.next()).value as RunResult;
  };
}

/** A report's summary.json tells what its results cannot. Results without one are taken as they are. */
export async function summaryBeside<T>(path: string): Promise<Partial<T>> {
  try {
    return Object(
      JSON.parse(await readFile(join(dirname(path), REPORT_FILES.summary), 'utf8')),
    ) as Partial<T>;
  } catch {
    return {};
  }
}

export async function openFileSources(groups: FileGroup[]): Promise<OpenSource[]> {
  const sources: OpenSource[] = [];
  for (const [path, own] of groupBy(groups, (group) => group.path)) {
    const summary = await summaryBeside<Summary>(path);
    const problems = new FileBeside<RunRequest>(path, REPORT_FILES.problems);
    for (const { id, ownId, first, count, models, results, transcript } of own) {
      const { environment, started_at, study, request } = first;
      const told = summary.sources?.find((each) => each.id === ownId);
      const kind: Source['kind'] = study?.chosen_to ? 'search' : study ? 'study' : 'run';
      const sharedWarnings = [...(told?.warnings ?? [])];
      if (!told && study)
        sharedWarnings.push(
          `${id} has no summary.json beside its results, so whether it finished and what making its shared problems cost are unknown.`,
        );
      const isOverConcepts =
        study && /^p\d+$/.test(study.problem_id) && request?.concept && request.difficulty_level;
      const { evaluations, ...source } = told ?? {
        kind,
        state: 'finished' as const,
        environment,
        started_at,
        planned: count,
        evaluations: 0,
      };
      sources.push({
        source: { ...source, id },
        models,
        sharedUsage:
          told?.shared_usage ?? ((summary.sources?.length === 1 && told && summary.shared_usage) || NO_USAGE),
        sharedWarnings,
        space: told?.space ?? (isOverConcepts ? await spaceIn(results()) : undefined),
        sharesProblems: models.length > 1,
        results,
        transcript,
        async wholeProblem(problem, reference) {
          const whole = await withTestsFrom(problems, problem);
          const isSame = (line: RunRequest): boolean => line.problem_statement === problem.problem_statement;
          const code =
            reference &&
            (typeof reference === 'string' ? reference : (await problems.find(isSame))?.reference);
          const lack = `Some of the cases of ${id} are not beside its results, so problems.jsonl leaves those problems out.`;
          if (!whole && !sharedWarnings.includes(lack)) sharedWarnings.push(lack);
          return whole && { ...whole, reference: code || undefined };
        },
      });
    }
  }
  return sources;
}

async function spaceIn(results: AsyncIterable<RunResult>): Promise<Space> {
  const [subjects, levels] = [[] as string[][], new Set<unknown>()];
  for await (const { request } of results) {
    if (request?.concept) subjects.push(conceptsOf(request));
    levels.add(request?.difficulty_level);
  }
  return { subjects: distinct(subjects), levels: DIFFICULTY_LEVELS.filter((level) => levels.has(level)) };
}
