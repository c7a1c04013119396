import { once } from 'node:events';
import { createServer, type AddressInfo } from 'node:net';
import { join } from 'node:path';
import { PACKAGE_ROOT } from '../../formats/folders';
import { workspace } from '../support/cli';
import { startRedis } from '../support/start-redis';

// `up` asks for this with its default port, which a test cannot count on being free to take.
const SCRIPT = `
const [module, redisUrl, port] = process.argv.slice(1);
const settings = { port: +port, host: '127.0.0.1', corsOrigins: [], token: null };
const options = { signal: new AbortController().signal, note: console.error, orAnyPort: true };
require(module).startApi({ temporal: null, redisUrl }, settings, options).then(async (api) => {
  console.log((await fetch(api.url + '/health')).status);
  await api.close();
});`;

test('a port that is only preferred, and is taken, gives way to a free one', async () => {
  const [user, redis, taken] = [workspace(), await startRedis(), createServer().listen(0, '127.0.0.1')];
  await once(taken, 'listening');
  const { port } = taken.address() as AddressInfo;
  const args = [join(PACKAGE_ROOT, 'dist/api/start-api.js'), redis.url, `${port}`];
  const done = await user.start(args, {}, [process.execPath, '-e', SCRIPT]).done;
  await Promise.all([user.close(), redis.stop(), taken.close()]);
  expect(done).toMatchObject({
    status: 0,
    stdout: '200\n',
    stderr: expect.stringContaining(`Port ${port} is taken`),
  });
});
