import { defineConfig } from 'vitest/config';
import { base } from '../../vitest.config.js';

const TWENTY_MINUTES = 1_200_000;

export default defineConfig({
  ...base,
  test: {
    ...base.test,
    include: ['tests/package/*.test.ts'],
    testTimeout: TWENTY_MINUTES,
    hookTimeout: TWENTY_MINUTES,
  },
});
