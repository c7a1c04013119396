import leven from 'leven';
import type { z } from 'zod';

type Issue = z.core.$ZodIssue;
export type FieldPath = readonly PropertyKey[];

export interface Problem {
  path: FieldPath;
  cause: string;
}

const MAX_PROBLEMS_SHOWN = 8;
const MAX_KEY_CHARACTERS = 80;
const TYPE_WORDS: Record<string, string> = {
  string: 'text',
  number: 'a number',
  int: 'a whole number',
  boolean: 'true or false',
  array: 'a list',
  object: 'an object of named fields',
  record: 'an object of named fields',
};
const inWords = (type: string): string => TYPE_WORDS[type] ?? type;

/** Zod's issues in plain words. A message that the schema's author wrote is kept. */
export function listProblems(
  issues: readonly Issue[],
  schema?: z.ZodType,
  prefix: FieldPath = [],
): Problem[] {
  // A misspelt key comes first, since it explains the "is required" that follows from it.
  const misspelt = (issue: Issue): number => Number(issue.code === 'unrecognized_keys');
  return issues
    .toSorted((left, right) => misspelt(right) - misspelt(left))
    .flatMap((issue) => {
      const path = [...prefix, ...issue.path];
      if (issue.code === 'unrecognized_keys') {
        const known = knownKeys(schema, path);
        return issue.keys.map((key) => ({ path: [...path, key], cause: unknownKeyCause(key, known) }));
      }
      if (!/^(Invalid (input|option)|Too (small|big))/.test(issue.message))
        return [{ path, cause: issue.message }];
      if (issue.code === 'invalid_union') {
        const meant = issue.errors.find((option) => !expectedType(option));
        if (meant) return listProblems(meant, schema, path);
      }
      return [{ path, cause: causeOf(issue) }];
    });
}

export function unknownKeyCause(key: string, known: readonly string[]): string {
  const nearest = nearestName(key, known);
  if (nearest) return `is not a known key; did you mean ${nearest}?`;
  return `is not a known key${known.length > 0 ? `; the keys are ${known.join(', ')}` : ''}`;
}

export function formatProblem({ path, cause }: Problem): string {
  const field = path
    .map((step, index) => {
      if (typeof step === 'number') return `[${step}]`;
      const key = String(step).slice(0, MAX_KEY_CHARACTERS);
      return `${index > 0 ? '.' : ''}${/^[\w-]+$/.test(key) ? key : JSON.stringify(key)}`;
    })
    .join('');
  return field ? `${field}: ${cause}` : cause;
}

export function describeProblems(problems: Problem[], describe = formatProblem): string[] {
  const hidden = problems.length - MAX_PROBLEMS_SHOWN;
  return [
    ...problems.slice(0, MAX_PROBLEMS_SHOWN).map(describe),
    ...(hidden > 0 ? [`and ${hidden} more`] : []),
  ];
}

/** The type that a union's option wanted, if the value was not even of that type. */
function expectedType([issue]: readonly Issue[]): string | undefined {
  return issue?.code === 'invalid_type' && issue.path.length === 0 ? inWords(issue.expected) : undefined;
}

function wrongType(expected: string, issue: Issue | undefined): string {
  const received = /received (\w+)$/.exec(issue?.message ?? '')?.[1];
  if (received === 'undefined') return 'is required';
  const isTelling = received !== undefined && !expected.includes(received);
  return `must be ${expected}${isTelling ? `, not ${inWords(received)}` : ''}`;
}

function causeOf(issue: Issue): string {
  switch (issue.code) {
    case 'invalid_type':
      return wrongType(inWords(issue.expected), issue);
    case 'invalid_union':
      if (issue.errors.length === 0) return issue.message;
      return wrongType([...new Set(issue.errors.map(expectedType))].join(' or '), issue.errors[0]?.[0]);
    case 'invalid_value':
      return `must be ${issue.values.length > 1 ? 'one of ' : ''}${issue.values.map(String).join(', ')}`;
    case 'too_small':
      if (issue.minimum === 1 && unitOf(issue.origin)) return 'must not be empty';
      return bound(issue.inclusive === false ? 'more than' : 'at least', issue.minimum, issue.origin);
    case 'too_big':
      return bound(issue.inclusive === false ? 'less than' : 'at most', issue.maximum, issue.origin);
    default:
      return issue.message;
  }
}

function unitOf(origin: string): string | undefined {
  return { string: 'characters', array: 'items' }[origin];
}

function bound(relation: string, limit: number | bigint, origin: string): string {
  const unit = unitOf(origin);
  return unit ? `must have ${relation} ${limit} ${unit}` : `must be ${relation} ${limit}`;
}

/** One line of `field: cause; field: cause`. With the schema, a misspelt key gets a "did you mean". */
export function describeIssues(error: z.ZodError, schema?: z.ZodType): string {
  return describeProblems(listProblems(error.issues, schema)).join('; ');
}

const simplify = (name: string): string => name.toLowerCase().replace(/[\s_-]/g, '');

/** The known name of which `name` is probably a misspelling. */
export function nearestName(name: string, known: readonly string[]): string | undefined {
  const typed = simplify(name);
  const allowedEdits = typed.length > 4 ? 2 : 1;
  return known
    .filter((candidate) => Math.abs(simplify(candidate).length - typed.length) <= allowedEdits)
    .map((candidate) => ({ candidate, edits: leven(typed, simplify(candidate)) }))
    .filter(({ edits }) => edits <= allowedEdits)
    .sort((left, right) => left.edits - right.edits)[0]?.candidate;
}

/** The keys that `schema` accepts in the object at `path`. Zod's issues do not say. */
function knownKeys(schema: z.core.$ZodType | undefined, path: readonly PropertyKey[]): string[] {
  if (!schema) return [];
  const { def } = (schema as z.core.$ZodTypes)._zod;
  const [step, ...rest] = path;
  switch (def.type) {
    case 'object':
      if (step === undefined) return Object.keys(def.shape);
      return Object.hasOwn(def.shape, step) ? knownKeys(def.shape[String(step)], rest) : [];
    case 'array':
      return step === undefined ? [] : knownKeys(def.element, rest);
    case 'record':
      return step === undefined ? [] : knownKeys(def.valueType, rest);
    case 'union':
      return [...new Set(def.options.flatMap((option) => knownKeys(option, path)))];
    case 'pipe':
      return [...new Set([...knownKeys(def.in, path), ...knownKeys(def.out, path)])];
    default:
      return 'innerType' in def ? knownKeys(def.innerType, path) : [];
  }
}
