import { beforeEach, describe, expect, test } from "vitest"
import { driverNames, drivers } from "./drivers.ts"
import { throughEffects } from "./effect-api.ts"
import { canConnect, hostOn } from "./hosts.ts"
import { isSqlite } from "./sqlite/drivers.ts"
import { skipped } from "./sqlite/skipped.ts"

// Hosts log transaction control differently, and the catalog is read once, so statement counts leave both out.
const isBookkeeping = (text: string) => /^(\/\* rowbound|begin|commit|rollback$)/.test(text)

/** Creates the tables, and connects the host. `options` go to `rowbound`, except `hostConfig` and `pool`. */
async function open({ host, driver, api }, ddl: string, { hostConfig, pool, ...options } = {}) {
  const plugin = hostOn(host, driver)
  const database = await drivers[driver](pool, host)
  await database.exec(ddl)
  const log: string[] = []
  const db = plugin.connect(driver, database.client, (text) => void log.push(text), hostConfig)
  const ormOn = (on = db, more = {}) => {
    const orm = plugin.rowbound(on, { ...options, ...more })
    return api === "effect" ? throughEffects(orm) : orm
  }
  return {
    ...database,
    db,
    orm: ormOn(),
    ormOn,
    log,
    toEntities: plugin.toEntities,
    transaction: (body) => plugin.transaction(db, body),
    /** The statements that the host has logged since the last call. */
    sent: () => log.splice(0).filter((text) => !isBookkeeping(text)),
    /** The first column of a query, read through the driver. */
    column: async (text: string) => (await database.rows(text)).map((row) => Object.values(row)[0])
  }
}

const hostNames = process.env.TEST_HOSTS?.split(",") ?? ["kysely", "drizzle"]

/** The APIs are shells around the same operations, and know no driver, so they take turns. */
const usualApis = {
  kysely: { pglite: "effect", "postgres.js": "effect" },
  drizzle: { "postgres.js": "effect", libsql: "effect" }
}

/** With these left out, each host, each driver and each API still runs. */
const spare = ["kysely postgres.js", "drizzle pg", "drizzle pglite"]

/** TEST_MATRIX is "full" for every combination, and "pairs" for every host with every driver. */
const matrix = process.env.TEST_MATRIX

function combinations({
  host: onHosts = hostNames,
  driver: onDrivers = driverNames,
  api: apis = ["promise", "effect"]
}) {
  return hostNames
    .filter((host) => onHosts.includes(host))
    .flatMap((host) =>
      driverNames
        .filter((driver) => onDrivers.includes(driver) && canConnect(host, driver))
        .flatMap((driver) => {
          const usual = apis.find((api) => api === usualApis[host][driver]) ?? apis[0]
          return (matrix === "full" ? apis : [usual]).map((api) => ({ host, driver, api }))
        })
    )
}

/** Declares tests for every host and driver, or for those that `only` names. */
export const suite = (name: string, declare, only = {}) => declareOn(combinations(only), name, declare)

/** For behaviour that core decides, and in which a host and a driver do not interact. It runs each driver on one host. */
export function coreSuite(name: string, declare, only = {}) {
  const all = combinations(only)
  const isNarrowed = matrix === undefined && all.filter(({ driver }) => !isSqlite(driver)).length > 3
  declareOn(isNarrowed ? all.filter(({ host, driver }) => !spare.includes(`${host} ${driver}`)) : all, name, declare)
}

/** Why a test cannot run on SQLite, if it is listed. */
const reasonToSkip = (suiteName: string, testName: string, host: string, driver: string): string | undefined =>
  skipped.find(
    ({ suite, tests, host: only = host, driver: drivers = /./ }) =>
      suite === suiteName && only === host && drivers.test(driver) && (tests?.includes(testName) ?? true)
  )?.because

function declareOn(all, name: string, declare) {
  if (all.length === 0) describe.skip(name, () => test("is for another host or driver"))
  for (const { host, driver, api } of all) {
    describe(`${name} [${host}, ${driver}, ${api}]`, () => {
      const sqlite = isSqlite(driver)
      if (sqlite) {
        beforeEach(({ task, skip }) => {
          const reason = reasonToSkip(name, task.name, host, driver)
          if (reason !== undefined) skip(reason)
        })
      }
      declare({
        host,
        driver,
        api,
        open: (ddl: string, options?) => open({ host, driver, api }, ddl, options),
        /** The one of two spellings that suits the host. */
        pick: (byHost) => byHost[host],
        sqlite,
        /** The one of two spellings that suits the database. */
        spell: (forPostgres, forSqlite) => (sqlite ? forSqlite : forPostgres)
      })
    })
  }
}

/** The error with which a promise rejects, once its tag has been checked. */
export async function failure(promise: PromiseLike<unknown>, tag: string) {
  const error = await promise.then(
    () => expect.unreachable(`expected ${tag}, but it succeeded`),
    (thrown) => thrown
  )
  if (error?._tag !== tag)
    throw new Error(`expected ${tag}, but got ${error?._tag ?? error}: ${error?.message}`, { cause: error })
  return error
}

export const verbs = (statements: string[]) =>
  statements.map(
    (text) =>
      /^(insert into|update|delete from) "(\w+)"/
        .exec(text)
        ?.slice(1)
        .join(" ")
        .replace(/ (into|from)/, "") ?? text.split(" ")[0]
  )

export async function collect<A>(items: AsyncIterable<A>): Promise<A[]> {
  const all: A[] = []
  for await (const item of items) all.push(item)
  return all
}
