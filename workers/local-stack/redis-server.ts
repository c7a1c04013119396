import { LOOPBACK } from './free-port';
import type { ServerDefinition } from './server-definition';

const SETTINGS = {
  bind: LOOPBACK,
  dir: '.',
  save: '',
  appendonly: 'yes',
  // With `everysec`, a slow disk makes Redis acknowledge writes that it holds only in memory.
  appendfsync: 'always',
  'aof-load-truncated': 'yes',
};

export const REDIS_SERVER: ServerDefinition = {
  name: 'redis',
  title: 'Redis',
  portNames: ['redis'],
  args: (ports) =>
    Object.entries({ ...SETTINGS, port: ports.redis }).flatMap(([key, value]) => [`--${key}`, `${value}`]),
  readyPattern: /ready to accept connections/i,
  stopSignal: 'SIGTERM',
};
