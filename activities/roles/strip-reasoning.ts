const anyOf = (...patterns: RegExp[]): RegExp =>
  new RegExp(patterns.map(({ source }) => source).join('|'), 'gm');

/** What each model family puts before its reasoning, and after. Harmony's channels are gpt-oss's. */
export const OPENING =
  /<(?:\w{1,12}:)?(?:think|thinking|thought|reasoning)>|(?<![\w\])])\[THINK\]|◁think▷|<\|(?:begin_of_thought|START_THINKING|inner_prefix|think|thinking)\|>|<\|channel>thought|(?:<\|start\|>assistant)?<\|channel\|>(?:analysis|commentary)[^\n]{0,80}?<\|message\|>/;
export const CLOSING =
  /<\/(?:\w{1,12}:)?(?:think|thinking|thought|reasoning)>|\[\/THINK\]|◁\/think▷|<\|(?:end_of_thought|END_THINKING|inner_suffix|\/think|\/thinking)\|>|<channel\|>|(?:<\|end\|>\s{0,4})?(?:<\|start\|>assistant)?<\|channel\|>final[^\n]{0,80}?<\|message\|>|assistantfinal/;
/** Openings that are plain words, which count only at the very start of a reply. */
const WORDED =
  /^\s*(?:analysis(?=[^]*assistantfinal)|Here is my thought process:(?=[^]*Here is my response:))[^]*?(?:assistantfinal|Here is my response:)/;
const ANSWER_START =
  /^\s*(?:<\|(?:begin_of_solution|START_RESPONSE|START_TEXT|begin_of_box)\|>|<answer>(?=[^]*<\/answer>))/;
/** What a chat template ends a turn with. A server that is set up wrongly passes it on. */
const END_TOKEN =
  /<[|｜](?:im_end|im_start|eot(?:_id)?|eom(?:_id)?|end|endoftext|end_of_(?:text|turn|solution|box)|end▁of▁sentence|return|eos|user|observation|END_(?:RESPONSE|TEXT|OF_TURN_TOKEN)|endofturn)[|｜]>|<(?:end_of_turn|turn\||eos|seed:eos)>|\[\|endofturn\|\]/;
/** These could be HTML or prose, so they count only at the very end. */
const LAST_TOKEN = new RegExp(`(?:${END_TOKEN.source}|</s>|<EOT>|\\[EOS\\]|\\[e~\\[)$`, 'i');
const END_OF_MESSAGE = '<|end|>';

const TAG = anyOf(OPENING, CLOSING);
const isClosing = (token: string): boolean => token.search(CLOSING) === 0;
const isTag = (token: string): boolean => token.search(TAG) === 0;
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

/**
 * The reply without its reasoning and its chat template's tokens. A marker within a string, comment or code block
 * is text, and so is a tag named in `ownTags`, which a role has asked for.
 */
export function stripReasoning(content: string, ownTags: string[] = []): string {
  const answer = withoutEndToken(withoutReasoning(content.replace(WORDED, ''), ownTags));
  const start = ownTags.includes('answer') ? null : ANSWER_START.exec(answer);
  return start ? answer.slice(start[0].length).replace(/<\/answer>\s*$/, '') : answer;
}

export function withoutLastTokens(text: string): string {
  for (let token; (token = LAST_TOKEN.exec(text.trimEnd().slice(-40))?.[0]);)
    text = text.trimEnd().slice(0, -token.length);
  return text;
}

/** A model that is not stopped at its end token goes on to make up further turns. */
function withoutEndToken(text: string): string {
  const tokens = END_TOKEN.test(text)
    ? text.matchAll(anyOf(END_TOKEN, FENCED, LONG_STRING, QUOTED, COMMENT))
    : [];
  for (const { 0: token, index } of tokens) {
    const endsLine = /^(\r?\n|<|$)/.test(text.slice(index + token.length, index + token.length + 2));
    if (token.search(END_TOKEN) === 0 && (endsLine || /\S/.test(text.charAt(index - 1))))
      return withoutLastTokens(text.slice(0, index));
  }
  return withoutLastTokens(text);
}

function withoutReasoning(content: string, ownTags: string[]): string {
  if (content.search(TAG) < 0) return content;
  const tokens = anyOf(TAG, FENCED, LONG_STRING, QUOTED, COMMENT);
  const closings = lastClosings(content);
  let kept = '';
  let from = 0;
  let mentionedOpenings = 0;
  for (let match; (match = tokens.exec(content));) {
    const [token] = match;
    if (!isTag(token) || ownTags.includes(token.replace(/\W/g, ''))) continue;
    const end = match.index + token.length;
    if (isClosing(token)) {
      if (mentionedOpenings > 0) {
        mentionedOpenings--;
        continue;
      }
      if (!token.includes('think') && /^ .* $/.test(content.slice(match.index - 1, end + 1))) continue;
      // Some servers put the opening tag in the prompt, so all before the first closing tag is reasoning.
      if (from > 0) kept += content.slice(from, match.index);
      from = end;
    } else if (match.index === from || opensReasoning(content, match.index, end)) {
      kept += content.slice(from, match.index);
      from = tokens.lastIndex = endOfReasoning(content, end, token, closings);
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

interface Closings {
  lastStartOf: Map<string, number>;
  /** Where the last of them all ends. */
  end: number;
}

function lastClosings(content: string): Closings {
  const closings: Closings = { lastStartOf: new Map(), end: 0 };
  for (const { 0: tag, index } of content.matchAll(anyOf(CLOSING))) {
    closings.lastStartOf.set(tag, index);
    closings.end = index + tag.length;
  }
  return closings;
}

/** Reasoning leaves quotes and fences open, so only those closed on the same line can hide its end. */
function endOfReasoning(content: string, start: number, opening: string, closings: Closings): number {
  if (closings.end <= start) {
    const at = content.indexOf(END_OF_MESSAGE, start);
    return at < 0 ? content.length : at + END_OF_MESSAGE.length;
  }
  const own = /^<[\w:]+>$/.test(opening) ? opening.replace('<', '</') : null;
  // Reasoning may speak of another family's tags.
  const closes =
    own && (closings.lastStartOf.get(own) ?? -1) >= start ? (token: string) => token === own : isClosing;
  const tokens = anyOf(TAG, QUOTED);
  tokens.lastIndex = start;
  for (let match; (match = tokens.exec(content));) {
    if (closes(match[0])) return tokens.lastIndex;
  }
  return closings.end;
}
