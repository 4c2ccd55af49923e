import { describe, expect } from "vitest"
import { drivers } from "./drivers.ts"
import { throughEffects } from "./effect-api.ts"
import { canConnect, hosts } from "./hosts.ts"

// Hosts log transaction control differently, and the catalog is read once, so statement counts leave both out.
const isBookkeeping = (text: string) => /^(\/\* rowbound|begin|commit|rollback$)/.test(text)

/** Creates the tables, and connects the host. `options` go to `rowbound`, except `hostConfig` and `pool`. */
async function open({ host, driver, api }, ddl: string, { hostConfig, pool, ...options } = {}) {
  const database = await drivers[driver](pool)
  await database.exec(ddl)
  const log: string[] = []
  const db = hosts[host].connect(driver, database.client, (text) => void log.push(text), hostConfig)
  const ormOn = (on = db, more = {}) => {
    const orm = hosts[host].rowbound(on, { ...options, ...more })
    return api === "effect" ? throughEffects(orm) : orm
  }
  return {
    ...database,
    db,
    orm: ormOn(),
    ormOn,
    log,
    toEntities: hosts[host].toEntities,
    transaction: (body) => hosts[host].transaction(db, body),
    /** The statements that the host has logged since the last call. */
    sent: () => log.splice(0).filter((text) => !isBookkeeping(text)),
    /** The first column of a query, read through the driver. */
    column: async (text: string) => (await database.rows(text)).map((row) => Object.values(row)[0])
  }
}

const all = { host: ["kysely", "drizzle"], driver: ["pglite", "pg"], api: ["promise", "effect"] }

/** Declares tests once for every host, driver and API, or for those that `only` names. */
export function suite(name: string, declare, only = {}) {
  const { host: hostNames, driver: driverNames, api: apis } = { ...all, ...only }
  for (const host of hostNames) {
    for (const driver of driverNames) {
      for (const api of apis) {
        describe.skipIf(!canConnect(host, driver))(`${name} [${host}, ${driver}, ${api}]`, () =>
          declare({
            host,
            driver,
            api,
            open: (ddl: string, options?) => open({ host, driver, api }, ddl, options),
            /** The one of two spellings that suits the host. */
            pick: (byHost) => byHost[host]
          })
        )
      }
    }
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
