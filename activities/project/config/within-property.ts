import { ConfigurationError } from '../../../contracts/errors';

/** Names the config and its property in any ConfigurationError of `work`. */
export async function withinProperty<T>(file: string, property: string, work: () => Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (error) {
    if (!(error instanceof ConfigurationError)) throw error;
    throw new ConfigurationError(`${file}: ${property}: ${error.message}`);
  }
}
