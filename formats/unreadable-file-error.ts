import { ConfigurationError, messageOf } from '../contracts/errors';

const CAUSES: Record<string, string> = {
  ENOENT: 'no such file',
  ENOTDIR: 'no such file',
  EISDIR: 'it is a folder',
  EACCES: 'permission denied',
  Z_BUF_ERROR: 'the gzip data ends early',
  Z_DATA_ERROR: 'the gzip data is damaged',
};

export function unreadableFileError(path: string, error: unknown): ConfigurationError {
  if (error instanceof ConfigurationError) return error;
  const cause = CAUSES[(error as { code?: string }).code ?? ''] ?? messageOf(error);
  return new ConfigurationError(`${path}: cannot be read: ${cause}`);
}
