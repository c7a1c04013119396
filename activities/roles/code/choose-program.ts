import type { LanguageForm } from '../../../contracts/program';
import {
  bareLines,
  isCorrection,
  isPartOf,
  isQuotedAsOld,
  MOST_EXCERPT_SEARCHES,
  rankOf,
} from './choose-blocks';
import { dedent, findSections, MAX_INTRODUCTION_CHARACTERS, PLAIN_LABEL } from './find-blocks';
import { firstCode, hasText, type IsCode } from './prose';

interface Candidate {
  code: string;
  bare: string;
  readsInput: boolean;
  /** Null outside fences. */
  label: string | null;
  introduction: string;
}

const HEADER =
  /^[ \t]*(#include\b|import\b|from \S+ import\b|use \w+::|package \w|using namespace\b)|\brequire\(/m;
const DOTS = /^[ \t]*(\.\.\.[ \t]*$|(\/\/|#|\/\*)[ \t]*\.\.\.)/m;
const AS_BEFORE =
  /^[ \t]*(\/\/|#|\/\*).*\b(rest of (the )?(code|program)|same as (before|above)|unchanged)\b/im;
const READS_INPUT = /input(?!=)|stdin|\bcin\b|scan|System\.in|(open|read)\(0|readFileSync|readline|getchar/i;
const DECLARED = /\b(?:def|class|function|const|let|var|import|as) +(\w+)/g;
/** Words with a capital, and none of the marks that code has. */
const PROSE =
  /^(#{2,6} |\*\*)|^[A-Z][a-z']*,? (?!.*[;{}=]\s*$)(?![\w.]*\s*[=(])(?!.*( {2}|[^\S ]))[^\s=].*$(?<! )|^[A-Z][a-z]+[:!.]$/;

/** Without a fence, the code runs from the first line that is no prose to the next prose after a blank line. */
const isProgramLine: IsCode = (line, run) => !PROSE.test(line) || !/^}?$/.test(run.at(-1)?.trimEnd() ?? '');

function candidatesIn(reply: string): Candidate[] {
  return findSections(reply).flatMap(({ lines, opening: label, isClosed }, index, sections) => {
    const code = dedent(isClosed ? lines : firstCode(lines, isProgramLine)).join('\n');
    if (!hasText(code)) return [];
    const previous = sections[index - 1];
    const prose = previous?.opening === null ? previous.lines : [];
    const introduction = prose.findLast(hasText)?.slice(-MAX_INTRODUCTION_CHARACTERS) ?? '';
    return { code, bare: bareLines(code), readsInput: READS_INPUT.test(code), label, introduction };
  });
}

function isExcerpt({ code, bare, readsInput }: Candidate, earlier: Candidate, place: number): boolean {
  const share = code.length / earlier.code.length;
  if (share < 1 / 3 && (!readsInput || place >= MOST_EXCERPT_SEARCHES)) return true;
  return share < 0.8 && isPartOf(bare, earlier.bare);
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

/** The model's final version of the program: later blocks win, unless they are parts, sketches or quotations. */
export function chooseProgram(reply: string, { fences, sign }: LanguageForm): string {
  const isWhole = ({ code }: Candidate): boolean => new RegExp(sign ?? '').test(code);
  const isOwn = ({ label }: Candidate): boolean => label !== null && fences.includes(label);
  const hasFences = reply.includes('```');
  const all = candidatesIn(reply).filter(
    (each) => each.label !== null || (sign ? isWhole(each) : !hasFences),
  );
  let best: { candidate: Candidate; rank: number } | undefined;
  for (const [place, candidate] of all.entries()) {
    const { code, label } = candidate;
    const earlier = best?.candidate ?? candidate;
    const rank = rankOf([
      isOwn(candidate) || PLAIN_LABEL.test(label ?? ''),
      isWhole(candidate),
      label !== null,
      isOwn(candidate),
      // A check on the sample, or an input generator, reads none.
      candidate.readsInput || !earlier.readsInput,
      !DOTS.test(code) && !(AS_BEFORE.test(code) && code.length < earlier.code.length),
      !isQuotedAsOld(candidate),
      isCorrection(candidate) || !isExcerpt(candidate, earlier, place),
    ]);
    if (!best || rank >= best.rank) best = { candidate, rank };
  }
  if (!best) return '';
  // A program that is given in parts has its imports and helpers in the blocks before the last.
  const before = all.slice(0, all.indexOf(best.candidate)).filter((each) => isOwn(each));
  const start = before.findLastIndex(({ code }) => HEADER.test(code));
  const parts = HEADER.test(best.candidate.code) || start < 0 ? [] : before.slice(start);
  const isInParts =
    parts.every((part) => !isWhole(part) && !isQuotedAsOld(part)) && isNeededBy(best.candidate, parts);
  return [...(isInParts ? parts : []), best.candidate].map(({ code }) => code).join('\n\n');
}
