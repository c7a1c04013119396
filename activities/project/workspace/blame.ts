// Tells a fault of the machine or the project from one of the generated files.
import type { CspViolation } from '../../../contracts/project/project';

/** A script may go on after a missing program, so that is the cause only if no more than a package manager follows. */
const NO_PROGRAM =
  /^(?:\S*sh: (?:(?:line )?\d+: )?([^\s/]+): (?:command )?not found|command not found: ([^\s/]+))$(?=(?:\n(?:[^\S\n]*(?:npm |ELIFECYCLE|ERR_PNPM|WARN|error Command|info Visit).*)?)*$(?!\n))/m;
// Neither of these two is about a file of the project, which the model may be asked to write.
export const NOT_THERE = new RegExp(
  `${NO_PROGRAM.source}|Missing script:.*|Command "\\S+" not found|Couldn't find a script named.*`,
  'm',
);
const NO_PACKAGE =
  /Cannot find (?:module '(?!src\b)(@?\w[\w/-]*)'(?=\nRequire stack)|package '(?!src\b)(@?\w[^']*)(?:'.*)?|native binding)/;
const NO_BROWSER =
  /No binary for \w+ browser.*|Cannot start (?:Chrom|Firefox)\w*|Failed to launch the browser.*|Could not find Chrome.*|browserType\.launch:.*/;
const TOO_OLD = /^.*(?:error while loading shared libraries|requires (?:a minimum )?Node\.js version).*/m;
const FAULTS_OF_MACHINE = [
  NOT_THERE,
  NO_PACKAGE,
  NO_BROWSER,
  /^.*(?:getaddrinfo (?:ENOTFOUND|EAI_AGAIN)|connect ENETUNREACH|code ENOTCACHED|EROFS: read-only|EACCES: permission denied).*/m,
  TOO_OLD,
  /Stopped at the limit PRISMFLOW_PROJECT_.*/,
];
export const NO_FILE = /ENOENT|No such file|Cannot find module '[./]|Could not resolve/;
const SETS_UP_TOOLS = /(^|\/)(package\.json|angular\.json|[^/]*\.conf(ig)?\.\w+)$/;

/** The line of a failed command's output that blames a missing program or package, the sandbox, or a limit. */
export function faultOfMachine(output: string): string | undefined {
  return FAULTS_OF_MACHINE.map((fault) => fault.exec(output)?.[0].trim()).find(Boolean);
}

/** The line that tells of something missing for which the generated files did not ask. */
export function lackOfMachine(
  output: string,
  generated: Map<string, string>,
): { line: string; isBrowser: boolean } | undefined {
  if ([...generated.keys()].some((path) => SETS_UP_TOOLS.test(path))) return undefined;
  for (const fault of [NO_PROGRAM, NO_PACKAGE, NO_BROWSER, TOO_OLD]) {
    const [line, ...names] = fault.exec(output) ?? [];
    const name = names.find(Boolean) ?? line;
    if (line && ![...generated.values()].some((code) => code.includes(name!)))
      return { line: line.trim(), isBrowser: fault === NO_BROWSER };
  }
  return undefined;
}

const CAUSES: Record<string, RegExp> = {
  eval: /\b(?:eval|Function)\s*\(|set(?:Timeout|Interval)\(\s*['"`]/,
  inline: /[\s'"]on[a-z]+\s*=\s*\\?['"]|setAttribute\(\s*['"`]on|javascript:/,
  url: /<(?:base|object|embed)\b|createElement\(\s*['"`](?:base|object|embed)/i,
};

/**
 * A development server may break the policy by itself, as with source maps that use eval. So a violation is the
 * model's if the untouched page had none of its kind, or if a generated file holds what causes one.
 */
export function violationsOfModel(
  violations: CspViolation[],
  untouched: CspViolation[] | undefined,
  generated: Map<string, string>,
): CspViolation[] {
  return violations.filter(
    ({ directive, kind }) =>
      untouched?.every((own) => own.directive !== directive || own.kind !== kind) ||
      [...generated.values()].some((code) => CAUSES[kind]?.test(code)),
  );
}
