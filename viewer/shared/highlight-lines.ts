import highlighter from 'highlight.js/lib/core';
import cpp from 'highlight.js/lib/languages/cpp';
import go from 'highlight.js/lib/languages/go';
import java from 'highlight.js/lib/languages/java';
import javascript from 'highlight.js/lib/languages/javascript';
import json from 'highlight.js/lib/languages/json';
import python from 'highlight.js/lib/languages/python';
import rust from 'highlight.js/lib/languages/rust';

for (const [name, grammar] of Object.entries({ cpp, go, java, javascript, json, python, rust }))
  highlighter.registerLanguage(name, grammar);

/** The grammars' time grows faster than a line's length. */
const LONGEST_LINE = 1000;
const LONGEST_TEXT = 40_000;

const ENTITIES: Record<string, string> = { amp: '&', lt: '<', gt: '>', quot: '"', '#x27': "'" };

export interface Token {
  text: string;
  kind?: string;
}

/** The tokens of each line. The highlighter's markup is read back into text, so none reaches the page. */
export function highlightLines(text: string, language?: string): Token[][] {
  const plain = text.split('\n');
  const isQuick = text.length <= LONGEST_TEXT && plain.every((line) => line.length <= LONGEST_LINE);
  if (!language || !isQuick || !highlighter.getLanguage(language)) return plain.map((text) => [{ text }]);

  const lines: Token[][] = [[]];
  const kinds: string[] = [];
  const { value } = highlighter.highlight(text, { language });
  for (const [piece, kind] of value.matchAll(/<span class="([^"]*)">|<\/span>|\n|[^<\n]+/g)) {
    if (kind !== undefined) kinds.push(kind);
    else if (piece === '</span>') kinds.pop();
    else if (piece === '\n') lines.push([]);
    else {
      const text = piece.replace(
        /&(amp|lt|gt|quot|#x27);/g,
        (entity, name: string) => ENTITIES[name] ?? entity,
      );
      lines.at(-1)?.push({ text, kind: kinds.at(-1) });
    }
  }
  return lines;
}
