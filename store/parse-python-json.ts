const MAY_NEED_CARE = /NaN|Infinity|\d{16}/;
const TOKEN = /\\.|"|-?Infinity|NaN|-?\d[\d.eE+-]*/gs;

/**
 * Reads JSON as Python writes it. An integer that a double would round becomes a string of its digits,
 * and `NaN` and `Infinity`, which are not JSON, become strings too.
 */
export function parsePythonJson(json: string): unknown {
  if (!MAY_NEED_CARE.test(json)) return JSON.parse(json);
  let inString = false;
  return JSON.parse(
    json.replace(TOKEN, (token) => {
      if (token === '"') inString = !inString;
      if (inString) return token;
      const wouldRound = /^-?\d{16,}$/.test(token) && String(Number(token)) !== token;
      return wouldRound || /NaN|Infinity/.test(token) ? `"${token}"` : token;
    }),
  );
}
