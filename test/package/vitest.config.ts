import { defineConfig } from "vitest/config"

// Apart from `npm test`, because these checks build the package and install from the registry.
export default defineConfig({
  test: {
    include: ["test/package/*.check.ts"],
    maxWorkers: 1,
    maxConcurrency: 2,
    testTimeout: 600_000,
    hookTimeout: 600_000
  }
})
