import { checkCss } from '../../../../activities/project/ratings/built-in/check-css';
import { filesByType } from '../../../../activities/project/ratings/files-by-type';
import { PerFileRatingContentType } from '../../../../activities/project/ratings/rating';
import { removeComments } from '../../../../activities/project/ratings/script-syntax';

const AMBIGUOUS = `${'<T>('.repeat(40)}1${')'.repeat(40)}`;

test.each([
  ['a.ts', 'f("https://a/*b*/", /\\/*/, `//${1 /* c */}`); // d', 'f("https://a/*b*/", /\\/*/, `//${1 }`); '],
  ['a.tsx', "<p>It's http://a {/* b */}</p>", "<p>It's http://a {}</p>"],
  ['broken.js', 'if ( "//a" /* b\n */ // c', 'if ( "//a" \n '],
  ['a.css', 'a{b:url(//c/*.png);d:"/* e */"}/* f */', 'a{b:url(//c/*.png);d:"/* e */"}'],
  ['a.scss', "a{b:url(//c)} // it's\nd{}", 'a{b:url(//c)} \nd{}'],
  [
    'a.html',
    '<a b="<!-- c -->">//d<!-- e --><script>"<!--"// f\n</script>',
    '<a b="<!-- c -->">//d<script>"<!--"\n</script>',
  ],
  ['ambiguous.ts', `x = ${AMBIGUOUS} // c`, `x = ${AMBIGUOUS} `],
  ['a.md', '// a', '// a'],
])('removes the comments of %s', (path, code, expected) => {
  expect(removeComments(code, path)).toBe(expected);
});

test("Angular's inline templates and styles count as HTML and CSS", () => {
  const code = `const other = { template: 'no' };
    @Component({ template: \`<p><!-- a --></p>\`, styles: ['a{}', \`b{}\`] }) export class A {}
    @Component({ styles: 'c{}' }) class B { constructor(@Inject(X) x: X) {} }`;
  const files = filesByType([{ filePath: 'a.ts', code }]);
  expect(files[PerFileRatingContentType.HTML].map((file) => file.code)).toEqual(['<p></p>']);
  expect(files[PerFileRatingContentType.CSS].map((file) => file.code).sort()).toEqual(['a{}', 'b{}', 'c{}']);
});

test.each([
  ['a.css', '@tailwind base; a { --x: ; color: #fff; fill: url(#id); &:hover { @apply p-1; inset: 0 } }', 1],
  ['a.scss', '$a: 1; a { font: { size: 1px } margin: 0 { top: 1px } color: #{$a}; }', 1],
  ['a.css', 'a { colr: red; color: #ff; }', 0.8],
  ['a.css', 'a { color: red', 0],
])('rates the styles of %s, case %#', (path, code, rating) => {
  expect(checkCss(code, path)).toMatchObject({ rating });
});

test('a style sheet of open brackets is refused before it is parsed', () => {
  expect(checkCss(`a{b:${'('.repeat(1001)}}`, 'a.css')).toEqual({
    rating: 0,
    errorMessage: 'opens over 1000 brackets without closing one',
  });
});
