import fc from 'fast-check';

const { FUZZ_SECONDS, FUZZ_SEED } = process.env;

/** Checks a property: `runs` times with a fixed seed, or under `npm run test:fuzz` for a time. */
export function check<T>(property: fc.IAsyncProperty<T>, runs: number) {
  if (!FUZZ_SECONDS) return fc.assert(property, { seed: 11, numRuns: runs });
  const seed = FUZZ_SEED ? { seed: Number(FUZZ_SEED) } : {};
  const interruptAfterTimeLimit = Number(FUZZ_SECONDS) * 1000;
  // Shrinking would be cut short too, so the first failure is reported as it is.
  return fc.assert(property, {
    ...seed,
    numRuns: 1e9,
    interruptAfterTimeLimit,
    endOnFailure: true,
  });
}
