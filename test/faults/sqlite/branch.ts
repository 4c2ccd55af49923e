/** A bank on one file, and the processes that work on it. */
import { symlinkSync } from "node:fs"
import { join } from "node:path"
import { build } from "esbuild"
import { accounts, ledger, opening } from "../support/bank.ts"
import { checkout, startNode } from "../support/child.ts"
import { createFile } from "./file.ts"

const ddl = `${ledger}; create table remark (id text primary key, total int not null);
  insert into account (id, balance) values ${Array.from({ length: accounts }, (_, at) => `(${at + 1}, ${opening})`)}`

/** Each host with each API. One that `waits` gives a lock a minute, and the others give it 20 ms. */
export const tellerSetups = [
  { host: "kysely", api: "promise", waits: true },
  { host: "drizzle", api: "promise", waits: false },
  { host: "kysely", api: "effect", waits: false },
  { host: "drizzle", api: "effect", waits: true }
]

/** A bundle starts several times as fast as the sources. The link lets it find the drivers. */
async function bundleTeller(folder: string): Promise<string> {
  symlinkSync(join(checkout, "node_modules"), join(folder, "node_modules"), "junction")
  await build({
    entryPoints: [join(checkout, "test/faults/programs/file-teller.ts")],
    tsconfig: join(checkout, "tsconfig.json"),
    external: ["libsql", "better-sqlite3"],
    bundle: true,
    platform: "node",
    format: "esm",
    // An import of better-sqlite3 must stay in a file that only its users load.
    splitting: true,
    outdir: folder,
    outExtension: { ".js": ".mjs" }
  })
  return join(folder, "file-teller.mjs")
}

/** Gives `use` the database and a way to start tellers, none of which outlives it. */
export async function withBranch({ driver, journal }, use) {
  const database = createFile(ddl, { driver, journal })
  const program = await bundleTeller(database.folder)
  const tellers = []
  function startTeller({ setup, ...input }) {
    const argument = JSON.stringify({ file: database.file, setup: { ...setup, driver }, ...input })
    tellers.push({ ...startNode([program, argument]), setup })
    return tellers.at(-1)
  }
  try {
    return await use(database, startTeller)
  } finally {
    for (const { kill } of tellers) kill()
    await Promise.all(tellers.map(({ ended }) => ended))
    database.drop()
  }
}

export const finished = (tellers) =>
  Promise.all(
    tellers.map(async ({ ended, setup }) => {
      const { code, stderr } = await ended
      if (code !== 0) throw new Error(`A teller on ${JSON.stringify(setup)} ended with ${code}:\n${stderr}`)
    })
  )
