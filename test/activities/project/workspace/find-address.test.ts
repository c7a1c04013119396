import { findAddress } from '../../../../activities/project/workspace/check-page';

test.each([
  ['Local: http://localhost:\x1b[1m5173\x1b[22m/app/', [5173], 'http://localhost:5173/app/'],
  ['API on http://localhost:3001\n  Local:  http://[::1]:4200/', [3001, 4200], 'http://localhost:4200/'],
  ['Listening on http://0.0.0.0:8080.', [8080], 'http://localhost:8080/'],
  ['Local: http://localhost:0/', [40123], 'http://localhost:40123/'],
  ['Local: http://localhost:3000/', [], undefined],
])('%j with ports %j', (output, ports, url) => {
  expect(findAddress(output, ports)?.url).toBe(url);
});
