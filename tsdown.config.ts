import { defineConfig } from "tsdown"
import { pureDeclarations } from "./scripts/pure-declarations.ts"

export default defineConfig([
  {
    entry: {
      index: "packages/core/src/index.ts",
      kysely: "packages/kysely-plugin/src/index.ts",
      drizzle: "packages/drizzle-plugin/src/index.ts",
      "kysely-sqlite": "packages/kysely-plugin/src/sqlite.ts",
      "drizzle-sqlite": "packages/drizzle-plugin/src/sqlite.ts"
    },
    platform: "neutral",
    dts: { eager: true },
    plugins: [pureDeclarations],
    // Even the default, which only removes dead code, would strip the annotations.
    minify: false,
    logLevel: "warn"
  },
  // A build of its own, so that no chunk of the library can hold anything that needs Node.
  {
    entry: { cli: "packages/cli/src/bin.ts" },
    platform: "node",
    fixedExtension: false,
    dts: false,
    // The command uses a few of core's functions, and should not carry the rest.
    treeshake: { moduleSideEffects: false },
    logLevel: "warn"
  }
])
