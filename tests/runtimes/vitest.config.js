import { defineConfig } from 'vitest/config';
import base from '../package/vitest.config.js';

export default defineConfig({
  ...base,
  test: { ...base.test, include: ['tests/runtimes/*.test.ts'] },
});
