import { stripVTControlCharacters } from 'node:util';

const PRINTED = /(local\W*)?\b(https?):\/\/(?:[\w.-]+|\[[\da-f:]+\]|::1?):(\d+)(\/[^\s'"`<>)]*)?/gi;

/**
 * The page's address, from what a server printed and the ports that it really listens on.
 * `isSure` is false while a better one may yet be printed.
 */
export function findAddress(output: string, ports: number[] | null): { url: string; isSure: boolean } | null {
  const printed = [...stripVTControlCharacters(output).matchAll(PRINTED)]
    .filter(([, , , port]) => ports?.includes(Number(port)) ?? true)
    .map(([, label, scheme, port, path = '/']) => ({
      url: `${scheme}://localhost:${port}${path.replace(/[.,;]+$/, '')}`,
      // Development servers label the page's address so, and an API beside them does not.
      isSure: label !== undefined,
    }));
  const unnamed = ports?.length ? { url: `http://localhost:${ports[0]}/`, isSure: false } : null;
  return printed.find(({ isSure }) => isSure) ?? printed[0] ?? unnamed;
}
