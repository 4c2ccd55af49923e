import { cpSync, mkdirSync, mkdtempSync, rmSync, symlinkSync } from "node:fs"
import { tmpdir } from "node:os"
import { join } from "node:path"
import { build } from "esbuild"
import Libsql from "libsql"
import pg from "pg"
import { afterAll, beforeAll, describe, expect, it } from "vitest"
import { copyCheckout, root } from "../../scripts/checkout.ts"
import { startPostgres } from "../support/postgres-server.ts"
import { findChromium, runInBrowser } from "./browser.ts"
import { addedToBundle } from "./bundle-size.ts"
import { emitDeclarations, exemptOtherPackages } from "./declarations.ts"
import {
  createProject,
  type Dialect,
  hosts,
  manifest,
  output,
  packagesFor,
  peerOf,
  run,
  sqliteDriverFor,
  tool
} from "./projects.ts"
import { expectQuickstartToRun, quickstart } from "./quickstart.ts"

/** The oldest that is supported, and the latest. */
const compilers = ["5.9.3", "7.1.2"]

const folder = mkdtempSync(join(tmpdir(), "rowbound-package-"))
const tarball = join(folder, `rowbound-${manifest.version}.tgz`)
const projects = { kysely: join(folder, "kysely"), drizzle: join(folder, "drizzle") }
/** Applications that exist: postgres.js and no pg, and hosts that are some versions behind. */
const existing = join(folder, "existing")

/** The paths of a database's code: Rowbound's, the hosts' and that of postgres-array. */
const belongsTo = { postgres: /postgres|\/pg-core\//, sqlite: /sqlite/ }

const browser = findChromium()
if (browser === undefined) console.warn("Chromium is not installed, so the test in a browser is skipped.")

/** From a copy with no dist/, so that the tarball holds only what `prepare` builds. */
async function pack(): Promise<void> {
  const copy = join(folder, "source")
  copyCheckout(copy)
  symlinkSync(join(root, "node_modules"), join(copy, "node_modules"))
  // The borrowed node_modules links to the checkout's core, which would be bundled as a second one.
  mkdirSync(join(copy, "packages/node_modules/@rowbound"), { recursive: true })
  symlinkSync(join(copy, "packages/core"), join(copy, "packages/node_modules/@rowbound/core"))
  await output(copy, "npm", "pack", "--pack-destination", folder)
}

beforeAll(async () => {
  const aliases = compilers.map((version) => `typescript-${version}@npm:typescript@${version}`)
  await Promise.all([pack(), createProject(join(folder, "compilers"), aliases)])
  const oldestPg = `pg@${manifest.peerDependencies.pg.replace("^", "")}`
  await Promise.all([
    createProject(projects.kysely, [tarball, ...packagesFor("kysely"), oldestPg, sqliteDriverFor("kysely")]),
    createProject(projects.drizzle, [tarball, ...packagesFor("drizzle"), sqliteDriverFor("drizzle")]),
    createProject(existing, [
      tarball,
      `effect@${manifest.devDependencies.effect}`,
      ...["kysely@0.27.0", "kysely-postgres-js@2", "drizzle-orm@0.44.7", "postgres@3.4"]
    ])
  ])
  for (const host of hosts) exemptOtherPackages(projects[host])
})

function runProgram(project: string, name: string, ...args: ReadonlyArray<string>): Promise<string> {
  cpSync(join(root, "test/package/programs", name), join(project, name))
  return output(project, process.execPath, name, ...args)
}

afterAll(() => rmSync(folder, { recursive: true, force: true }))

describe.concurrent("the tarball", () => {
  it("passes publint", async () => {
    expect(await run(folder, tool("publint"), "run", tarball, "--strict")).toMatchObject({ code: 0 })
  })

  it("passes are-the-types-wrong, as ESM only", async () => {
    expect(await run(folder, tool("attw"), tarball, "--profile", "esm-only")).toMatchObject({ code: 0 })
  })

  it.each(hosts)("runs the README's example in a project with %s alone", (host) =>
    expectQuickstartToRun(projects[host], host)
  )

  it.each(hosts)("runs the SQLite example in a project with %s alone", (host) =>
    expectQuickstartToRun(projects[host], host, "sqlite")
  )

  it.each(hosts)("generates entities from a SQLite file, with the driver of the %s project", async (host) => {
    const database = new Libsql(join(projects[host], "shop.db"))
    database.exec("create table book (id integer primary key)")
    database.close()
    const command = join(projects[host], "node_modules/.bin/rowbound")
    expect(await output(projects[host], command, "generate", "--url", "shop.db")).toContain("class Book")
  })

  it.skipIf(browser === undefined).each(hosts)("runs the README's example for %s in a browser", async (host) => {
    expect(await runInBrowser(browser as string, projects[host], quickstart(host).program)).toEqual([
      ["Book", { id: 1, title: "Emma, annotated", version: 2 }],
      ["Book", { id: 2, title: "Persuasion", version: 1 }]
    ])
  })

  it("says that there are two copies, whatever one is given of the other", async () => {
    const outcomes = Object.entries(JSON.parse(await runProgram(projects.drizzle, "two-copies.mjs")))
    expect(outcomes).toHaveLength(14)
    expect(outcomes.filter(([, message]) => !/Two copies|another copy of Rowbound/.test(String(message)))).toEqual([])
  })

  it.each([
    ["rowbound", "kysely", []],
    ["rowbound/kysely", "kysely", [peerOf.kysely]],
    ["rowbound/drizzle", "drizzle", [peerOf.drizzle]],
    ["rowbound/kysely/sqlite", "kysely", [peerOf.kysely]],
    ["rowbound/drizzle/sqlite", "drizzle", [peerOf.drizzle]]
  ] as const)("bundles %s for a browser, with no other peer and none of the command", async (entry, host, peers) => {
    const { metafile, warnings } = await build({
      stdin: { contents: `export * from "${entry}"`, resolveDir: projects[host] },
      absWorkingDir: projects[host],
      bundle: true,
      platform: "browser",
      format: "esm",
      write: false,
      metafile: true
    })
    const inputs = Object.entries(metafile.inputs)
    const loaded = new Set(inputs.flatMap(([path]) => /node_modules\/([^/]+)/.exec(path)?.[1] ?? []))
    const others = [...loaded].filter((name) => !Object.hasOwn(manifest.dependencies, name))
    expect(others.sort()).toEqual(["rowbound", "effect", ...peers].sort())
    expect(inputs.flatMap(([, { imports }]) => imports.filter((it) => it.external && it.path !== "<runtime>"))).toEqual(
      []
    )
    expect(Object.keys(metafile.inputs)).not.toContain("node_modules/rowbound/dist/cli.js")
    expect(warnings).toEqual([])
  })

  describe.each([
    ["kysely", "postgres", "rowbound", 172],
    ["kysely", "postgres", "toEntities", 63],
    ["drizzle", "postgres", "rowbound", 177],
    ["drizzle", "postgres", "toEntities", 62],
    ["kysely", "sqlite", "rowbound", 165],
    ["kysely", "sqlite", "toEntities", 59],
    ["drizzle", "sqlite", "rowbound", 167],
    ["drizzle", "sqlite", "toEntities", 58]
  ] as const)("in a minified, gzipped bundle with %s on %s, for %s", (host, dialect, used, budget) => {
    let added: Awaited<ReturnType<typeof addedToBundle>>

    beforeAll(async () => {
      added = await addedToBundle(projects[host], host, dialect, used)
    })

    it(`adds at most ${budget} kB`, () => {
      expect(added.bytes).toBeLessThan(budget * 1_000)
    })

    it("adds no code for the other database", () => {
      const sourcesFor = (name: Dialect) => added.sources.filter((path) => belongsTo[name].test(path))
      expect(sourcesFor(dialect)).toContainEqual(expect.stringContaining(`packages/core/src/dialects/${dialect}/`))
      expect(sourcesFor(dialect === "sqlite" ? "postgres" : "sqlite")).toEqual([])
    })
  })

  it.each(hosts.flatMap((host) => compilers.map((version) => [host, version] as const)))(
    "lets a %s project emit declarations on TypeScript %s",
    async (host, version) => {
      const tsc = join(folder, `compilers/node_modules/typescript-${version}/bin/tsc`)
      const { result, files, text } = await emitDeclarations(join(projects[host], `typescript-${version}`), host, tsc)
      expect(result).toEqual({ code: 0, stdout: "", stderr: "" })
      expect(files).toEqual(
        ["domain", `${host}-sqlite`, host, "quickstart-sqlite", "quickstart"].map((name) => `${name}.d.ts`)
      )
      // What cannot be inferred or named turns into one of these, with no error.
      expect(text).not.toMatch(/node_modules|\bany\b|Effect<unknown, unknown, unknown>/)
    }
  )
})

describe("on a server", () => {
  let server: Awaited<ReturnType<typeof startPostgres>>
  const generate = (project: string) => run(project, "npx", "--no", "--", "rowbound", "generate", "--url", server.url)

  beforeAll(async () => {
    server = await startPostgres()
    const client = new pg.Client(server.url)
    await client.connect()
    await client.query("create table book (id serial primary key)").finally(() => client.end())
  })

  afterAll(() => server.stop())

  it("generates entities with the oldest pg in the peer range", async () => {
    expect(await generate(projects.kysely)).toMatchObject({ code: 0, stdout: expect.stringContaining("class Book") })
  })

  it("generates the same entities with postgres.js alone", async () => {
    expect(await generate(existing)).toEqual(await generate(projects.kysely))
    const inSchema = ["--no", "--", "rowbound", "generate", "--url", server.url, "--schema", "public"]
    expect(await output(existing, "npx", ...inSchema)).toContain('Entity("public.book"')
  })

  it.each(hosts)("keeps every tag under require(), on %s", async (host) => {
    expect((await runProgram(existing, "commonjs.cjs", host, server.url)).trim().split("\n")).toEqual([
      ...["stored", "UniqueViolation", "ForeignKeyViolation", "NotNullViolation", "CheckViolation"],
      ...["Deadlock", "SerializationFailure", "Timeout", "TransactionAborted", "QueryError"]
    ])
  })

  it("says how to install a driver when there is none", async () => {
    expect(await generate(projects.drizzle)).toMatchObject({
      code: 1,
      stderr: expect.stringContaining("npm install --save-dev pg")
    })
  })
})
