import {
  Composer,
  isAlias,
  isCollection,
  isNode,
  isPair,
  isScalar,
  Lexer,
  Parser,
  type CST,
  type Document,
  type LineCounter,
  type Node,
} from 'yaml';
import { formatBytes, LIMITS } from '../contracts/limits';

type Refuse = (offset: number, cause: string) => never;

const TOO_DEEP = `is nested deeper than the limit of ${LIMITS.yamlDepth} levels`;

/** One YAML document that is well formed and within the limits. */
export function composeYaml(text: string, lines: LineCounter, refuse: Refuse): Document.Parsed {
  // The library's own check for repeated keys takes quadratic time; checkTree has a linear one.
  const composer = new Composer({ merge: true, uniqueKeys: false, logLevel: 'error' });
  const documents: Document.Parsed[] = [];
  for (const document of composer.compose(tokenize(text, lines, refuse), true, text.length)) {
    const [error] = [
      ...document.errors,
      ...document.warnings.filter(({ code }) => code === 'TAG_RESOLVE_FAILED'),
    ];
    if (error)
      refuse(error.pos[0], `is not valid YAML: ${pastingFault(text, error.pos[0]) ?? error.message}`);
    const isBlank = isScalar(document.contents) && document.contents.value === null;
    if (documents.length > 0 && !isBlank)
      refuse(document.range[0], 'starts a second YAML document; only one is read');
    if (documents.length === 0) documents.push(document);
  }
  const document = documents[0]!;
  checkTree(document, refuse);
  return document;
}

/** What copying from a web page leaves on a line, for which the parser's own message names the wrong cause. */
function pastingFault(text: string, offset: number): string | undefined {
  const [line = ''] = text.slice(text.lastIndexOf('\n', offset) + 1).split('\n', 1);
  if (line.startsWith('```')) return 'remove the Markdown fence';
  return line.includes('\u00a0') ? 'replace the no-break space on this line with a plain one' : undefined;
}

/** Watches the depth while parsing, because composing is recursive and would overflow the stack. */
function* tokenize(text: string, lines: LineCounter, refuse: Refuse): Generator<CST.Token> {
  const parser = new Parser(lines.addNewLine);
  lines.addNewLine(0);
  let tokens = 0;
  for (const lexeme of new Lexer().lex(text)) {
    if (++tokens > LIMITS.yamlTokens)
      refuse(parser.offset, `has more YAML tokens than the limit of ${LIMITS.yamlTokens}`);
    for (const token of parser.next(lexeme)) {
      yield token;
      // Every token after a stray one is an error too, and each would cost a stack trace.
      if (token.type === 'error') return;
    }
    // The stack also holds the document and the scalar being read.
    if (parser.stack.length > LIMITS.yamlDepth + 2) refuse(parser.offset, TOO_DEEP);
  }
  yield* parser.end();
}

/** Measures the tree as it would be with its aliases expanded, without expanding them. */
function checkTree(document: Document.Parsed, refuse: Refuse): void {
  type Extent = { bytes: number; depth: number };
  const anchors = new Map<string, Node>();
  const extents = new Map<Node | undefined, Extent>();
  let aliases = 0;

  function measure(node: unknown): Extent {
    if (!isNode(node)) return { bytes: 1, depth: 0 };
    const [start = 0, end = 0] = node.range ?? [];
    if (isAlias(node)) {
      if (++aliases > LIMITS.yamlAliases)
        refuse(start, `has more aliases than the limit of ${LIMITS.yamlAliases}`);
      return (
        extents.get(anchors.get(node.source)) ??
        refuse(
          start,
          `the alias *${node.source} has no complete anchor before it; put quotes around text that starts with *`,
        )
      );
    }
    if (node.anchor) anchors.set(node.anchor, node);
    const extent = isCollection(node) ? measureItems(node.items) : { bytes: 1 + end - start, depth: 0 };
    if (extent.depth > LIMITS.yamlDepth) refuse(start, TOO_DEEP);
    if (extent.bytes > LIMITS.yamlExpandedBytes)
      refuse(start, `its aliases expand beyond the limit of ${formatBytes(LIMITS.yamlExpandedBytes)}`);
    if (node.anchor) extents.set(node, extent);
    return extent;
  }

  function measureItems(items: unknown[]): Extent {
    const keys = new Set<string>();
    const extent = { bytes: 1, depth: 1 };
    for (const item of items) {
      if (isPair(item) && isScalar(item.key) && typeof item.key.value !== 'symbol') {
        const key = String(item.key.value);
        if (keys.has(key)) refuse(item.key.range?.[0] ?? 0, `${key}: is given twice`);
        keys.add(key);
      }
      for (const child of (isPair(item) ? [item.key, item.value] : [item]).map(measure)) {
        extent.bytes += child.bytes;
        extent.depth = Math.max(extent.depth, child.depth + 1);
      }
    }
    return extent;
  }

  measure(document.contents);
}
