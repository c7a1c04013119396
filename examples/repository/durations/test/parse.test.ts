import assert from 'node:assert/strict';
import { test } from 'node:test';
import { parseDuration } from '../src/parse.ts';

test('reads one unit', () => assert.equal(parseDuration('90s'), 90_000));

test('refuses an unknown unit', () => assert.throws(() => parseDuration('3y'), RangeError));
