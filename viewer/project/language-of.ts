import highlighter from 'highlight.js/lib/core';
import css from 'highlight.js/lib/languages/css';
import typescript from 'highlight.js/lib/languages/typescript';
import xml from 'highlight.js/lib/languages/xml';

for (const [name, grammar] of Object.entries({ css, typescript, xml }))
  highlighter.registerLanguage(name, grammar);

const LANGUAGES: [RegExp, string][] = [
  [/\.[cm]?jsx?$/i, 'javascript'],
  [/\.[cm]?tsx?$/i, 'typescript'],
  [/\.(s?css|less)$/i, 'css'],
  [/\.(html?|svg|xml|vue|svelte)$/i, 'xml'],
  [/\.json$/i, 'json'],
];

export const languageOf = (path: string): string | undefined =>
  LANGUAGES.find(([ending]) => ending.test(path))?.[1];
