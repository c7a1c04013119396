import { isDeepStrictEqual } from 'node:util';
import type { CspViolation } from '../../contracts/project/project';
import type { Devtools } from './devtools';

const MOST_VIOLATIONS = 50;
/** What a strict policy that lists the page's own scripts would still stop. It only reports, so the page runs as before. */
const POLICY =
  "script-src * blob: data:; script-src-elem * blob: data: 'unsafe-inline'; script-src-attr 'none'; object-src 'none'; base-uri 'self'";

interface Paused {
  requestId: string;
  responseStatusCode?: number;
  responseHeaders?: { name: string; value: string }[];
}

interface Issue {
  details: {
    contentSecurityPolicyIssueDetails?: {
      violatedDirective: string;
      contentSecurityPolicyViolationType: string;
      sourceCodeLocation?: { url: string; lineNumber: number };
    };
  };
}

/** Puts the policy on each document that is loaded from now on. The list fills as the page breaks it. */
export async function watchCsp(devtools: Devtools): Promise<CspViolation[]> {
  const violations: CspViolation[] = [];
  async function addPolicy({
    requestId,
    responseStatusCode: responseCode,
    responseHeaders = [],
  }: Paused): Promise<void> {
    if (responseCode !== 200) return devtools.ask('Fetch.continueRequest', { requestId });
    const { body, base64Encoded } = await devtools.ask<{ body: string; base64Encoded: boolean }>(
      'Fetch.getResponseBody',
      { requestId },
    );
    await devtools.ask('Fetch.fulfillRequest', {
      requestId,
      responseCode,
      responseHeaders: [...responseHeaders, { name: 'Content-Security-Policy-Report-Only', value: POLICY }],
      body: base64Encoded ? body : Buffer.from(body).toString('base64'),
    });
  }
  // It fails only if the page has moved on.
  devtools.on<Paused>('Fetch.requestPaused', (paused) => void addPolicy(paused).catch(() => undefined));
  devtools.on<{ issue: Issue }>('Audits.issueAdded', ({ issue }) => {
    const found = issue.details.contentSecurityPolicyIssueDetails;
    if (!found || violations.length >= MOST_VIOLATIONS) return;
    const { url = '', lineNumber = 0 } = found.sourceCodeLocation ?? {};
    const violation = {
      directive: found.violatedDirective,
      kind: found.contentSecurityPolicyViolationType.replace(/^k|Violation$/g, '').toLowerCase(),
      place: `${url.replace(/^\w+:\/\/[^/]*|\?.*/g, '').slice(0, 200)}:${lineNumber + 1}`,
    };
    if (!violations.some((each) => isDeepStrictEqual(each, violation))) violations.push(violation);
  });
  await devtools.ask('Audits.enable');
  await devtools.ask('Fetch.enable', { patterns: [{ resourceType: 'Document', requestStage: 'Response' }] });
  return violations;
}
