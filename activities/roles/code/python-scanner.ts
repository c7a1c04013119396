/** Follows Python line by line, just far enough to know where strings and brackets end. */
export class PythonScanner {
  /** The triple quote that is open, if one is. */
  quote: string | null = null;
  private depth = 0;
  private endsInBackslash = false;

  /** Whether the next line continues a statement. */
  get isOpen(): boolean {
    return this.quote !== null || this.depth > 0 || this.endsInBackslash;
  }

  /** Returns the line without its comment, and with each string emptied to `""`. */
  scan(line: string): string {
    let quote = this.quote;
    let code = '';
    let from = 0;
    // The braces of an f-string hold code, whose names count as used.
    let isFormatted = false;
    for (let index = 0; index < line.length; index++) {
      const character = line[index]!;
      if (quote) {
        if (character === '\\') index++;
        else if (line.startsWith(quote, index)) {
          if (isFormatted)
            code += (line.slice(from, index).match(/\{[\w.(]+/g) ?? []).join('').replaceAll('{', '+');
          index += quote.length - 1;
          from = index + 1;
          quote = null;
        }
      } else if (character === '#') {
        this.quote = null;
        this.endsInBackslash = false;
        return code + line.slice(from, index);
      } else if (character === '"' || character === "'") {
        quote = line.startsWith(character.repeat(3), index) ? character.repeat(3) : character;
        isFormatted = line[index - 1] === 'f';
        code += `${line.slice(from, index)}""`;
        index += quote.length - 1;
        from = index + 1;
      } else if ('([{'.includes(character)) this.depth++;
      else if (')]}'.includes(character)) this.depth = Math.max(this.depth - 1, 0);
    }
    this.quote = quote?.length === 3 ? quote : null;
    this.endsInBackslash = line.endsWith('\\');
    return quote ? code : code + line.slice(from);
  }
}
