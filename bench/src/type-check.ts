import { execFileSync } from "node:child_process"
import { mkdirSync, rmSync, writeFileSync } from "node:fs"
import { fileURLToPath } from "node:url"
import { median } from "./statistics.ts"

const count = 100

const entity = (n: number, next = (n + 1) % count, previous = (n + count - 1) % count): string => `
export class E${n} extends Entity("e${n}", {
  fields: { id: Schema.Int, ownerId: Schema.NullOr(Schema.Int), name${n}: Schema.String, note: Schema.NonEmptyString,
    price: Pg.Numeric, active: Schema.Boolean, createdAt: Schema.Date, version: Schema.Int },
  key: "id", generated: ["id"], version: "version"
}) {
  get owner() { return belongsTo(this, E${previous}, "ownerId") }
  get parts() { return hasMany(this, E${next}, "ownerId", { orderBy: { name${next}: "asc" } }) }
  get peers() { return manyToMany(this, E${(n + 37) % count}, { through: "link${n}", from: "a", to: "b" }) }
  rename(name: string) { return this.with({ name${n}: name }) }
}
export async function use${n}(uow: PromiseUnit) {
  const found = await uow.find(E${n}, { where: { name${n}: Where.like("a%"), active: true } })
  await uow.update(await uow.get(E${n}, 1), { note: "n" })
  const [first] = await uow.expand(found, { owner: { owner: true }, parts: { parts: { peers: true } } })
  return first?.parts[0]?.name${next}
}`

/** The median seconds that `tsc` takes over 100 related entities, each with a query, an update and a nested `expand`. */
export function typeCheckSeconds(times: number): number {
  const folder = fileURLToPath(new URL("../node_modules/.model/", import.meta.url))
  const imports = `import { Schema } from "effect"
import { belongsTo, Entity, hasMany, manyToMany, Pg, type PromiseUnit, Where } from "../../../dist/index.js"`
  mkdirSync(folder, { recursive: true })
  writeFileSync(`${folder}model.mts`, [imports, ...Array.from({ length: count }, (_, n) => entity(n))].join("\n"))
  const compilerOptions = {
    strict: true,
    noEmit: true,
    skipLibCheck: true,
    module: "nodenext",
    target: "es2023",
    types: []
  }
  writeFileSync(`${folder}tsconfig.json`, JSON.stringify({ compilerOptions, files: ["model.mts"] }))
  const tsc = fileURLToPath(new URL("../../node_modules/typescript/bin/tsc", import.meta.url))
  const seconds = Array.from({ length: times }, () => {
    const started = performance.now()
    // Any error, "excessively deep" among them, ends the benchmark.
    execFileSync(process.execPath, [tsc, "-p", folder], { stdio: "inherit" })
    return (performance.now() - started) / 1_000
  })
  rmSync(folder, { recursive: true })
  return median(seconds)
}
