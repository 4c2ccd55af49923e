export interface ImportTimes {
  readonly kysely: number
  readonly rowbound: number
}

const started = performance.now()
await import("kysely")
const between = performance.now()
await Promise.all([import("effect/Schema"), import("rowbound"), import("rowbound/kysely")])
const times: ImportTimes = { kysely: between - started, rowbound: performance.now() - between }
console.log(JSON.stringify(times))
