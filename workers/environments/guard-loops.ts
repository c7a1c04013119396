export const TICK = '__prismflowTick';

interface SyntaxNode {
  type: string;
  start: number;
  end: number;
  body: SyntaxNode;
}

/**
 * Calls `TICK` in every loop and before every `await`, keeping line numbers. Temporal's own cure for code
 * that never yields is V8's timeout, which on Node 20 takes the whole worker down with it.
 */
export async function guardLoops(code: string): Promise<string> {
  const { parse } = await import('acorn');
  const insertions: [position: number, text: string][] = [];

  function visit(value: unknown): void {
    if (typeof value !== 'object' || value === null) return;
    const { type, start, end, body } = value as SyntaxNode;
    if (/^(For(In|Of)?|(Do)?While)Statement$/.test(type))
      insertions.push([body.start, `{${TICK}();`], [body.end, '}']);
    if (type === 'AwaitExpression') insertions.push([start, `(${TICK}(),`], [end, ')']);
    Object.values(value).forEach(visit);
  }
  visit(parse(code, { ecmaVersion: 'latest', allowReturnOutsideFunction: true }));

  insertions.sort(([a], [b]) => a - b);
  const pieces = insertions.map(
    ([position, text], index) => code.slice(insertions[index - 1]?.[0] ?? 0, position) + text,
  );
  return pieces.join('') + code.slice(insertions.at(-1)?.[0] ?? 0);
}
