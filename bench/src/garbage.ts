export function collectGarbage(type: "minor" | "major"): void {
  if (globalThis.gc === undefined) throw new Error("The benchmark needs --expose-gc. Start it with npm run bench.")
  globalThis.gc({ type })
}
