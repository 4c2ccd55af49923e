import { defineConfig } from "tsdown"

export default defineConfig({
  entry: {
    index: "packages/core/src/index.ts",
    kysely: "packages/kysely-plugin/src/index.ts",
    drizzle: "packages/drizzle-plugin/src/index.ts"
  },
  platform: "neutral",
  dts: { eager: true },
  logLevel: "warn"
})
