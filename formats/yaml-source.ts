import { isAlias, isMap, isNode, isScalar, isSeq, LineCounter, type Document } from 'yaml';
import type { z } from 'zod';
import { ConfigurationError, messageOf } from '../contracts/errors';
import { formatBytes, LIMITS } from '../contracts/limits';
import { describeProblems, formatProblem, listProblems, type FieldPath } from '../contracts/schema-issues';
import { composeYaml } from './compose-yaml';

/** A parsed YAML file that remembers its lines, so that its parts can be checked one by one. */
export class YamlSource {
  readonly value: unknown;
  private readonly lines = new LineCounter();
  private readonly document: Document.Parsed;

  constructor(
    text: string,
    private readonly fileName: string,
  ) {
    if (Buffer.byteLength(text) > LIMITS.yamlFileBytes) {
      throw new ConfigurationError(
        `${fileName}: is larger than the limit of ${formatBytes(LIMITS.yamlFileBytes)}`,
      );
    }
    this.document = composeYaml(text, this.lines, (offset, cause) => {
      throw new ConfigurationError(`${this.placeAt(offset)}: ${cause}`);
    });
    try {
      this.value = this.document.toJS({ maxAliasCount: -1 });
    } catch (error) {
      throw new ConfigurationError(`${fileName}: is not valid YAML: ${messageOf(error)}`);
    }
  }

  /** Checks `value`, which is at `path` in the file. Each line of its error reads `file:line: field: cause`. */
  check<Schema extends z.ZodType>(
    schema: Schema,
    path: FieldPath = [],
    value: unknown = this.value,
  ): z.output<Schema> {
    const result = schema.safeParse(value);
    if (result.success) return result.data;
    if (this.value === null) throw this.errorAt([], 'is empty');
    const lines = describeProblems(
      listProblems(result.error.issues, schema),
      (problem) => this.errorAt([...path, ...problem.path], problem.cause).message,
    );
    throw new ConfigurationError(lines.join('\n'));
  }

  errorAt(path: FieldPath, cause: string): ConfigurationError {
    return new ConfigurationError(`${this.placeAt(this.offsetOf(path))}: ${formatProblem({ path, cause })}`);
  }

  private placeAt(offset: number): string {
    return `${this.fileName}:${this.lines.linePos(offset).line}`;
  }

  /** For a field that is missing, the offset of the nearest one around it. */
  private offsetOf(path: FieldPath): number {
    let node: unknown = this.document.contents;
    let offset = this.document.contents?.range[0] ?? 0;
    for (const step of path) {
      if (isAlias(node)) node = node.resolve(this.document);
      const pair = isMap(node)
        ? node.items.find(({ key }) => isScalar(key) && String(key.value) === String(step))
        : undefined;
      const found = isSeq(node) ? node.items[Number(step)] : pair?.key;
      if (!isNode(found)) break;
      offset = found.range?.[0] ?? offset;
      node = pair ? pair.value : found;
    }
    return offset;
  }
}
