import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts'],
    // Many tests compile and profile real programs. The limit only catches hangs.
    testTimeout: 180_000,
    hookTimeout: 180_000,
  },
});
