import type { LanguageForm } from '../../../contracts/program';
import { isCorrection, isPartOf, isQuotedAsOld, rankOf } from './choose-blocks';
import { dedent, findStretches } from './find-blocks';

interface Candidate {
  code: string;
  /** Null outside fences. */
  label: string | null;
  introduction: string;
}

const PLAIN_LABEL = /^(text|txt|plain|plaintext|code|)$/;
const HEADER =
  /^\s*(#include\b|import\b|from \S+ import\b|use \w+::|package \w|using namespace\b|.*\brequire\()/m;
const DOTS = /^\s*(\.\.\.\s*$|(\/\/|#|\/\*)\s*\.\.\.)/m;
const AS_BEFORE = /^\s*(\/\/|#|\/\*).*\b(rest of (the )?(code|program)|same as (before|above)|unchanged)\b/im;
const READS_INPUT = /input(?!=)|stdin|\bcin\b|scan|System\.in|(open|read)\(0|readFileSync|readline|getchar/i;
const DECLARED = /\b(?:def|class|function|const|let|var|import|as) +(\w+)/g;
/** Words with a capital, and none of the marks that code has. */
const PROSE =
  /^(#{2,6} |\*\*)|^[A-Z][a-z']*,? (?!.*[;{}=]\s*$)(?![\w.]*\s*[=(])(?!=)\S+( \S+)*$|^[A-Z][a-z]+[:!.]$/;

/** Without a fence, the code runs from the first line that is no prose to the next prose after a blank line. */
function withoutProse(lines: string[]): string[] {
  const start = lines.findIndex((line) => line.trim() !== '' && !PROSE.test(line));
  if (start < 0) return [];
  const end = lines.findIndex(
    (line, at) => at > start && PROSE.test(line) && /^}?$/.test(lines[at - 1]!.trimEnd()),
  );
  return lines.slice(start, end < 0 ? undefined : end);
}

export function candidatesIn(reply: string): Candidate[] {
  let introduction = '';
  return findStretches(reply).flatMap(({ lines, label, isClosed }) => {
    const code = dedent(isClosed ? lines : withoutProse(lines)).join('\n');
    const found = code.trim() ? [{ code, label, introduction }] : [];
    introduction = label === null ? (lines.findLast((line) => line.trim() !== '') ?? '').slice(-200) : '';
    return found;
  });
}

function isExcerpt(code: string, earlier: string): boolean {
  const share = code.length / earlier.length;
  return (share < 0.8 && isPartOf(code, earlier)) || (share < 1 / 3 && !READS_INPUT.test(code));
}

/** A script that uses nothing that the parts declare is whole without them. A compiled program needs their headers. */
function isNeededBy(last: Candidate, parts: Candidate[]): boolean {
  const text = parts.map(({ code }) => code).join('\n');
  const namesIn = (code: string): string[] => [...code.matchAll(DECLARED)].map(([, name]) => name!);
  const [own, used] = [new Set(namesIn(last.code)), new Set(last.code.match(/\w+/g))];
  return (
    /\bmain\s*\(/.test(last.code) ||
    /\bimport +(\*|\w+,)|\b(const|let|var) +[{[]|^\w+ *=/m.test(text) ||
    namesIn(text).some((name) => used.has(name) && !own.has(name))
  );
}

/** The model's last word on the whole program: later blocks win, unless they are parts, sketches or quotations. */
export function chooseProgram(reply: string, { fences, sign }: LanguageForm): string {
  const isWhole = ({ code }: Candidate): boolean => new RegExp(sign ?? '').test(code);
  const isOwn = ({ label }: Candidate): boolean => label !== null && fences.includes(label);
  const all = candidatesIn(reply).filter(
    (each) => each.label !== null || (sign ? isWhole(each) : !reply.includes('```')),
  );
  let best: { candidate: Candidate; rank: number } | undefined;
  for (const candidate of all) {
    const { code, label } = candidate;
    const earlier = best?.candidate.code ?? '';
    const rank = rankOf([
      isOwn(candidate) || PLAIN_LABEL.test(label ?? ''),
      isWhole(candidate),
      label !== null,
      isOwn(candidate),
      // A check on the sample, or a maker of inputs, reads none.
      READS_INPUT.test(code) || !READS_INPUT.test(earlier),
      !DOTS.test(code) && !(AS_BEFORE.test(code) && code.length < earlier.length),
      !isQuotedAsOld(candidate),
      isCorrection(candidate) || !isExcerpt(code, earlier),
    ]);
    if (!best || rank >= best.rank) best = { candidate, rank };
  }
  if (!best) return '';
  // A program that is told in parts has its imports and helpers in the blocks before the last.
  const before = all.slice(0, all.indexOf(best.candidate)).filter((each) => isOwn(each));
  const start = before.findLastIndex(({ code }) => HEADER.test(code));
  const parts = HEADER.test(best.candidate.code) || start < 0 ? [] : before.slice(start);
  const isInParts =
    parts.every((part) => !isWhole(part) && !isQuotedAsOld(part)) && isNeededBy(best.candidate, parts);
  return [...(isInParts ? parts : []), best.candidate].map(({ code }) => code).join('\n\n');
}
