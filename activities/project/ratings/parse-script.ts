import { parse, type ParserPlugin } from '@babel/parser';

/** The syntax tree of JavaScript or TypeScript, or null if it is too broken to have one. */
export function parseScript(code: string, filePath: string): ReturnType<typeof parse> | null {
  const plugins: ParserPlugin[] = ['typescript', 'decorators-legacy', 'decoratorAutoAccessors'];
  // In a .ts file, `<T>value` is a cast.
  if (!/\.[cm]?ts$/i.test(filePath)) plugins.push('jsx');
  try {
    return parse(code, { sourceType: 'module', errorRecovery: true, attachComment: false, plugins });
  } catch {
    return null;
  }
}
