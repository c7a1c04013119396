import type { RunResult } from '../../contracts/result';
import type { Evaluation, Summary } from '../summary';
import { ChunkPacker, type AddChunk } from './write-html';
import type { Detail, Listing, PageData, Row } from './page-data';
import { toDetail } from './to-detail';

const SEARCHED_CHARACTERS = 4000;

export interface PageContent {
  summary: Summary;
  evaluations: Evaluation[];
  /** In any order. `id` is the evaluation's. */
  details: AsyncIterable<{ id: string; result: RunResult } & Pick<Detail, 'transcript' | 'steps'>>;
}

/** The distinct statements that the page's text filter searches. */
export class Statements {
  private readonly positions = new Map<string, number>();

  add(statement: string | null): Pick<Row, 'title' | 'statement'> {
    if (statement === null) return { title: null, statement: null };
    const searched = statement.slice(0, SEARCHED_CHARACTERS).toLowerCase();
    if (!this.positions.has(searched)) this.positions.set(searched, this.positions.size);
    return { title: titleOf(statement), statement: this.positions.get(searched)! };
  }

  toJSON(): string[] {
    return [...this.positions.keys()];
  }
}

/** In Node 20 an object that opens with a spread gets a shape of its own, which makes it slow to read. */
export function rowOf(evaluation: Evaluation, { title, statement, place }: Listing): Row {
  return { title, statement, place, ...evaluation };
}

export async function addStudyChunks(
  { summary, evaluations, details }: PageContent,
  addChunk: AddChunk,
): Promise<void> {
  const rows = evaluations.map((each) => rowOf(each, { title: null, statement: null, place: null }));
  const rowsById = new Map(rows.map((row) => [row.id, row]));
  const statements = new Statements();
  const packer = new ChunkPacker(addChunk);

  for await (const { id, result, transcript, steps } of details) {
    const row = rowsById.get(id);
    if (!row) continue;
    const detail = toDetail(result, row);
    Object.assign(row, statements.add(detail.problem_statement), {
      place: await packer.add({ ...detail, transcript, steps }),
    });
  }
  await packer.flush();
  await addChunk('statements', JSON.stringify(statements));
  await addChunk('main', JSON.stringify({ summary, rows } satisfies PageData));
}

const TITLE_CHARACTERS = 90;

/** A name for a problem in a list: the function that it asks to complete, else its first line of substance. */
export function titleOf(statement: string): string | null {
  const lines = statement
    .slice(0, 4000)
    .split('\n')
    .map((line) => line.slice(0, 300).trim())
    .filter(Boolean);
  if (/^(def \w+\(|import \w|from [\w.]+ import )/.test(lines[0] ?? '')) {
    const name = lines.findLast((line) => line.startsWith('def '))?.match(/^def (\w+)/)?.[1];
    if (name) return name;
  }
  const title = lines
    .map((line) =>
      line
        .replace(/^#+\s*|\*\*/g, '')
        .replace(/^(problem( title| statement| description)?|title|challenge|description)\s*(:\s*|$)/i, ''),
    )
    .find((line) => /[\p{L}\p{N}]/u.test(line));
  if (!title) return null;
  const characters = [...title];
  return characters.length > TITLE_CHARACTERS ? `${characters.slice(0, TITLE_CHARACTERS).join('')}…` : title;
}
