export const DEFAULT_LANGUAGE = 'python';

export interface Case {
  input: string;
  output: string;
}

/** How an output is compared. With none of these, it is line by line, and only trailing space is ignored. */
export interface Comparing {
  /** A number may be off by this much, absolutely or relatively, where the expected one has a fraction. */
  tolerance?: number | null;
  /** Any white space parts two words, a line break included. */
  by_tokens?: boolean | null;
  /** Numbers of equal value are the same however they are written, so `11` stands for `0011`. */
  by_value?: boolean | null;
  /** `Yes` stands for `YES`. */
  ignore_case?: boolean | null;
  /** Python that defines `check(input, expected, output)`. It decides alone, so it goes with none of the others. */
  checker?: string | null;
}

const CODE = /\b(def +\w+ *\(|lambda\b[^:\n]{0,200}:)|^(from \S+ )?import |^check *=/m;

/** Not a reviewer's name, say. */
export const isChecker = (value: unknown): value is string => typeof value === 'string' && CODE.test(value);

/** Files had fields of the last three names before they meant anything, so those count only with a value that fits. */
export function comparingOf({ tolerance, by_tokens, by_value, ignore_case, checker }: Comparing): Comparing {
  return {
    tolerance,
    by_tokens,
    by_value: typeof by_value === 'boolean' ? by_value : undefined,
    ignore_case: ignore_case === true || undefined,
    checker: isChecker(checker) ? checker : undefined,
  };
}

const NEEDS: Record<keyof Comparing, string> = {
  tolerance: 'a number',
  by_tokens: 'true or false',
  by_value: 'true or false',
  ignore_case: 'true or false',
  checker: 'Python that defines check(input, expected, output)',
};
export const COMPARING_FIELDS = Object.keys(NEEDS) as (keyof Comparing)[];

/** The fields of `given` that ask for a way to compare, and that the tests which were read from it do not have. */
export function ignoredFields(given: Comparing, tests: ProgramTests = given): (keyof Comparing)[] {
  const used = programTestsOf(tests);
  return COMPARING_FIELDS.filter((field) => given[field] && !used?.[field]);
}

export const describeIgnored = (field: keyof Comparing): string =>
  `\`${field}\` is ignored. It counts only beside a program's \`cases\`, and only if it is ${NEEDS[field]}.`;

/** Why the checker cannot be used with the other fields, or null. */
export function conflictOfChecker(comparing: Comparing): string | null {
  const { checker, ...others } = comparingOf(comparing);
  const names = Object.entries(others).flatMap(([name, value]) =>
    value == null || value === false ? [] : name,
  );
  return checker && names.length > 0
    ? `cannot be used with ${names.join(' or ')}, since it alone decides what is right`
    : null;
}

/** What a program is judged on. Large cases travel by reference. */
export interface ProgramTests extends Comparing {
  cases?: Case[] | null;
  /** The blob that holds them, and the first of them as text. */
  cases_ref?: string | null;
  cases_shown?: string | null;
}

export interface ProgramAndCases extends ProgramTests {
  solution: string;
  /** Default: `python`. */
  language?: string | null;
  /** Python that runs before a Python program. */
  preamble?: string | null;
}

/** What a program printed for an input, or why it gave nothing. */
export type ProgramOutput = { output: string } | { fault: string };

/** What the roles, and the reading of their replies, need to know of a language. */
export interface LanguageForm {
  name: string;
  title: string;
  /** A rule of the language's own, for the solver. */
  note?: string;
  /** The labels of its code blocks. */
  fences: string[];
  /** A regular expression that a whole program matches, and a fragment does not. */
  sign?: string;
}

export function isPattern(value: unknown): boolean {
  try {
    return typeof value === 'string' && Boolean(new RegExp(value));
  } catch {
    return false;
  }
}

export function formOf({ name, title, note, fences, sign }: LanguageForm): LanguageForm {
  return { name, title, note, fences, sign };
}

const CASES_SHOWN = 10;
const CHARACTERS_SHOWN = 600;

export function clipCase(text: string): string {
  const rest = text.length - CHARACTERS_SHOWN;
  return rest > 0 ? `${text.slice(0, CHARACTERS_SHOWN)}[and ${rest} more characters]` : text.trimEnd();
}

/** Cases as the fixer and a reader see them, in place of a suite. */
export function showCases(cases: Case[]): string {
  const shown = cases
    .slice(0, CASES_SHOWN)
    .map(
      ({ input, output }, index) =>
        `# case_${index + 1}\nInput:\n${clipCase(input)}\nOutput:\n${clipCase(output)}`,
    );
  const more = cases.length - shown.length;
  return [...shown, ...(more > 0 ? [`# and ${more} more`] : [])].join('\n\n');
}

/** Null unless the request is for a program, and brings its cases. */
export function programTestsOf(tests: ProgramTests): ProgramTests | null {
  const { cases, cases_ref } = tests;
  // A custom environment's `cases` may be anything.
  const isCase = (each: Case | null): boolean =>
    typeof each?.input === 'string' && typeof each.output === 'string';
  const hasCases =
    typeof cases_ref === 'string' || (Array.isArray(cases) && cases.length > 0 && cases.every(isCase));
  return hasCases ? { cases, cases_ref, ...comparingOf(tests) } : null;
}

const ABOUT_A_CHECKER =
  '# Each output below is one right answer. A checker also accepts any other that is right.\n\n';

/** The request's own suite, or its cases as text. Null if the tests are yet to be written. */
export function givenTestsOf(request: ProgramTests & { test_cases?: string | null }): string | null {
  if (!programTestsOf(request)) return request.test_cases ?? null;
  const shown = request.cases ? showCases(request.cases) : (request.cases_shown ?? '');
  return isChecker(request.checker) ? ABOUT_A_CHECKER + shown : shown;
}
