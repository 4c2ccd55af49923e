// The layers of core, from the top. Each may import only from the rows below its own, type imports included.
const layers = [
  ["api/"],
  ["unit/"],
  ["writing/", "queries/"],
  ["reading/"],
  ["flush/"],
  ["session/"],
  ["tracking/", "connection/"],
  ["mapping/", "sql/"],
  ["entity/"],
  ["store.ts", "dialect.ts"],
  ["base/"]
]

const core = "^packages/core/src/"
const anyOf = (paths) => `${core}(${paths.join("|")})`
const entryPoints = `${core}(index|plugin|postgres|sqlite)\\.ts$`
const refuse = (name, from, to) => ({ name, severity: "error", from, to })

const upward = layers.flatMap((row, index) =>
  row.map((own) => {
    const allowed = [own, ...layers.slice(index + 1).flat()]
    return refuse(`${own}-imports-only-from-below`, { path: core + own }, { path: core, pathNot: anyOf(allowed) })
  })
)

export default {
  forbidden: [
    refuse("no-cycle", {}, { circular: true }),
    refuse("no-unresolved-import", {}, { couldNotResolve: true }),
    ...upward,
    refuse(
      "every-file-has-a-layer",
      { path: core, pathNot: [anyOf([...layers.flat(), "dialects/"]), entryPoints] },
      {}
    ),
    refuse(
      "a-dialect-knows-only-the-seam",
      { path: `${core}(dialects/[^/]+/)` },
      { path: core, pathNot: [`${core}$1`, anyOf(["base/", "sql/", "dialect.ts", "dialects/common/"])] }
    )
  ],
  options: {
    doNotFollow: { path: "node_modules" },
    tsConfig: { fileName: "tsconfig.json" },
    tsPreCompilationDeps: true,
    enhancedResolveOptions: { exportsFields: ["exports"], conditionNames: ["import", "types", "default"] }
  }
}
