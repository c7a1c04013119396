import { inflateSync } from 'node:zlib';
import { z } from 'zod';
import { ConfigurationError } from '../../contracts/errors';
import { formatBytes, LIMITS } from '../../contracts/limits';
import { difficultySchema, entryPointSchema } from '../../contracts/request-schema';
import { askForFunction, CONTEST_PREAMBLE } from './contest';
import { checked, hasAll, idSchema, jsonIn, judgedByRules, type Format } from './format';

const schema = z.looseObject({
  question_id: idSchema,
  question_content: z.string().min(1),
  starter_code: z.string().nullish(),
  difficulty: difficultySchema.optional().catch(undefined),
  public_test_cases: z.string(),
  private_test_cases: z.string(),
  metadata: z.string().nullish(),
});
const casesSchema = z.array(
  z.object({ input: z.string(), output: z.string(), testtype: z.enum(['stdin', 'functional']) }),
);
const metadataSchema = z.looseObject({ func_name: entryPointSchema.nullish() });

/** By id or title, from ERRATA.md in LiveCodeBench's repository. */
const ERRATA = new Set(
  `abc311_c abc326_d abc327_b abc333_e abc337_e abc343_a abc343_e abc350_c abc355_e abc362_c arc185_c arc189_a
  apply-operations-to-make-string-empty find-the-peaks find-words-containing-character most-frequent-ids
  generate-binary-strings-without-adjacent-zeros`.split(/\s+/),
);

const [PROTOCOL, FRAME] = [0x80, 0x95];
/** By the opcode of a text, how many bytes give its length. */
const LENGTH_BYTES: Record<number, number> = { 0x8c: 1, 0x58: 4, 0x8d: 8 };
/** An optional MEMOIZE or BINPUT opcode, and then STOP. */
const ENDING = /^(94|71..)?2e$/;

/** Reads a pickle that is one text and nothing else. Unpickling would run whatever the file says. */
function pickledText(pickle: Buffer): string | null {
  let at = pickle[0] === PROTOCOL ? 2 : 0;
  if (pickle[at] === FRAME) at += 9;
  const bytes = LENGTH_BYTES[pickle[at++] ?? 0];
  if (!bytes || at + bytes > pickle.length) return null;
  const end = at + bytes + pickle.readUIntLE(at, Math.min(bytes, 6));
  const isAll = pickle.length - end <= 3 && ENDING.test(pickle.toString('hex', end));
  return isAll ? pickle.toString('utf8', at + bytes, end) : null;
}

/** Null if they are too large. */
function unpacked(text: string): string | null {
  if (/^\s*(\[|$)/.test(text)) return text.trim() || '[]';
  let found: string | null = null;
  try {
    found = pickledText(inflateSync(Buffer.from(text, 'base64'), { maxOutputLength: LIMITS.problemBytes }));
  } catch (error) {
    if ((error as { code?: string }).code === 'ERR_BUFFER_TOO_LARGE') return null;
  }
  if (found === null)
    throw new ConfigurationError('private_test_cases: is neither JSON nor base64 of zlib of a pickled text');
  return found;
}

export const liveCodeBench: Format = {
  name: 'LiveCodeBench',
  recognises: (fields) => hasAll(fields, 'question_id question_content public_test_cases private_test_cases'),
  read({ fields }) {
    const task = checked(schema, fields);
    const hidden = unpacked(task.private_test_cases);
    const groups = {
      public: jsonIn('public_test_cases', task.public_test_cases, casesSchema),
      private: jsonIn('private_test_cases', hidden ?? '[]', casesSchema),
    };
    const cases = [...groups.public, ...groups.private];
    const { func_name } = jsonIn('metadata', task.metadata || '{}', metadataSchema);
    if (cases.some(({ testtype }) => (testtype === 'functional') !== Boolean(func_name)))
      throw new ConfigurationError(
        'metadata.func_name: must be there for functional cases, and for no others',
      );
    const isInErrata = ERRATA.has(task.question_id) || ERRATA.has(String(fields.question_title));
    const problem = {
      id: task.question_id,
      difficulty_level: task.difficulty,
      preamble: CONTEST_PREAMBLE,
      notes: {
        unusable:
          hidden === null ? `Its cases take more than ${formatBytes(LIMITS.problemBytes)}.` : undefined,
        judging:
          func_name && !isInErrata
            ? undefined
            : { by_value: !func_name, caveats: isInErrata ? ['errata' as const] : [] },
      },
    };
    if (!func_name) {
      const plain = cases.map(({ input, output }) => ({ input, output }));
      return { ...problem, problem_statement: task.question_content, cases: plain, tolerance: 0 };
    }
    return {
      ...problem,
      problem_statement: askForFunction(task.question_content, func_name, task.starter_code ?? ''),
      ...judgedByRules('livecodebench', func_name, Object.keys(groups), JSON.stringify(groups)),
    };
  },
};
