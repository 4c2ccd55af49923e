import { fileURLToPath } from "node:url"
import { defineConfig } from "vitest/config"

const source = (name: string, entry = "index") =>
  fileURLToPath(new URL(`packages/${name}/src/${entry}.ts`, import.meta.url))

export default defineConfig({
  resolve: {
    alias: [
      { find: /^rowbound$/, replacement: source("core") },
      { find: /^rowbound\/(kysely|drizzle)$/, replacement: source("$1-plugin") },
      { find: /^rowbound\/(kysely|drizzle)\/sqlite$/, replacement: source("$1-plugin", "sqlite") }
    ]
  },
  test: {
    include: ["test/**/*.test.ts"],
    globalSetup: "test/support/global-setup.ts",
    // Files share a worker, and with it one PGlite, which takes seconds to boot.
    isolate: false,
    maxWorkers: 2,
    testTimeout: 60_000,
    hookTimeout: 60_000
  }
})
