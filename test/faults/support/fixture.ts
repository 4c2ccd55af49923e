import { inject, onTestFinished } from "vitest"
import { library } from "../../support/library.ts"
import { connect, createDatabase } from "./database.ts"
import { startProxy } from "./proxy.ts"

/** A database and a pool of one that reaches it through a proxy. All of it ends with the test. */
export async function open(setup, { ddl = "", ...poolOptions } = {}) {
  const database = await createDatabase(inject("databaseUrl"), `${library}; ${ddl}`)
  const proxy = await startProxy(database.url)
  const { close, ...connected } = connect(proxy.url, setup, { max: 1, ...poolOptions })
  const rivals = []
  onTestFinished(async () => {
    for (const rival of rivals) rival.release(true)
    await close()
    await proxy.stop()
    await database.drop()
  })
  return {
    ...connected,
    database,
    proxy,
    title: (id = 1) => database.value("select title from book where id = $1", [id]),
    /** Another transaction, left open after `text`. */
    async rival(text: string) {
      const client = await database.observer.connect()
      rivals.push(client)
      await client.query(`begin; ${text}`)
      return client
    }
  }
}
