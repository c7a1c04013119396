const anyOf = (...patterns: RegExp[]): RegExp =>
  new RegExp(patterns.map(({ source }) => source).join('|'), 'gm');

const TAG = /<\/?think(?:ing)?>/;
const QUOTED = anyOf(
  /(?<!\\)"[^"\\\n]*(?:\\.[^"\\\n]*){0,1000}"/,
  // An apostrophe within a word is no quote.
  /(?<!\\|[A-Za-z]{2})'[^'\\\n]*(?:\\.[^'\\\n]*){0,1000}'(?![A-Za-z])/,
  /(?<!`)`[^`\n]+`(?!`)/,
);
const LONG_STRING = /(?<quotes>"""|''')(?<=(?:^|[=(,[:]|return)[ \t]{0,40}[rfb]{0,2}...)[^]*?\k<quotes>/;
// A fence that runs into the opening of another was never closed, and hides nothing.
const FENCED = /```\w{0,20}\r?\n(?=(?<body>[^]*?(?:^```|```(?=\w{0,20}$))))\k<body>(?![\w`])/;
const COMMENT = /(?<!\S)# .*/;

/** The reply without its think tags and what they hold. A tag within a string, comment or code block is text. */
export function stripReasoning(content: string): string {
  if (!TAG.test(content)) return content;
  const tokens = anyOf(TAG, FENCED, LONG_STRING, QUOTED, COMMENT);
  let kept = '';
  let from = 0;
  let mentionedOpenings = 0;
  for (let match; (match = tokens.exec(content));) {
    const [token] = match;
    if (!token.startsWith('<')) continue;
    const end = match.index + token.length;
    if (token.startsWith('</')) {
      if (mentionedOpenings > 0) {
        mentionedOpenings--;
        continue;
      }
      // Some servers put the opening tag in the prompt, so all before the first closing tag is reasoning.
      if (from > 0) kept += content.slice(from, match.index);
      from = end;
    } else if (match.index === from || opensReasoning(content, match.index, end)) {
      kept += content.slice(from, match.index);
      from = tokens.lastIndex = endOfReasoning(content, end);
    } else {
      mentionedOpenings++;
    }
  }
  return kept + content.slice(from);
}

function opensReasoning(content: string, start: number, end: number): boolean {
  return (
    /(^|\n)[ \t]*$/.test(content.slice(Math.max(start - 20, 0), start)) || /[\r\n]/.test(content.charAt(end))
  );
}

/** Reasoning leaves quotes and fences open, so only those closed on the same line can hide its end. */
function endOfReasoning(content: string, start: number): number {
  const tokens = anyOf(TAG, QUOTED);
  tokens.lastIndex = start;
  for (let match; (match = tokens.exec(content));) {
    if (match[0].startsWith('</')) return tokens.lastIndex;
  }
  const lastClosing = content.lastIndexOf('</think');
  return lastClosing < start ? content.length : content.indexOf('>', lastClosing) + 1 || content.length;
}
