import { Book } from "../../support/library.ts"
import { connect } from "../support/database.ts"

const { url, setup, task, size } = JSON.parse(process.argv[2])
const { orm, pool, close } = connect(url, setup, { max: 1 })

function heap(): number {
  for (let pass = 0; pass < 3; pass++) globalThis.gc()
  return process.memoryUsage().heapUsed
}

/** CPU time, which other load on the machine disturbs less than the clock, and the heap that the unit then holds. */
async function measure(prepare, work) {
  const runs = []
  for (let run = 0; run < 4; run++) {
    await orm.unit(async (uow) => {
      const input = await prepare(uow)
      const [bytes, started] = [heap(), process.cpuUsage()]
      const output = await work(uow, input)
      const { user, system } = process.cpuUsage(started)
      runs.push({ ms: (user + system) / 1_000, bytes: heap() - bytes, kept: [input, output].length })
      await uow.rollback()
    })
    await pool.query("vacuum book")
  }
  const median = (name: string) => runs.slice(1).sort((a, b) => a[name] - b[name])[1][name]
  return { ms: median("ms"), bytes: median("bytes") }
}

const read = (limit: number) => (uow) => uow.find(Book, { limit })
const newRows = (length: number) => () =>
  Array.from({ length }, (_, index) => ({ authorId: 1, title: `New ${index}`, price: null }))

async function consume(stream) {
  const seen = { rows: 0, stock: 0 }
  for await (const book of stream) {
    seen.rows++
    seen.stock += book.stock
  }
  return seen
}

const tasks = {
  async growth() {
    const at = async (rows: number) => ({
      read: await measure(() => {}, read(rows)),
      update: await measure(read(rows), (uow, books) =>
        uow.updateMany(books, { title: "New" }).then(() => uow.flush())
      ),
      insert: await measure(newRows(rows), (uow, values) => uow.insertMany(Book, values))
    })
    await at(size / 10)
    return { small: await at(size / 10), large: await at(size) }
  },

  async units() {
    const { signal } = new AbortController()
    const body = (index: number) => async (uow) => {
      const book = await uow.get(Book, (index % 1_000) + 1)
      if (index % 4 === 0) await uow.update(book, { stock: book.stock + 1 })
      if (index % 16 === 1) await uow.nested((inner) => inner.load(book.author))
      if (index % 16 === 2) await uow.sql(`select ${index}`).execute()
      if (index % 16 === 4) await uow.flush().then(() => uow.rollback())
    }
    const run = async (count: number, offset: number) => {
      for (let index = offset; index < offset + count; index++)
        await orm.unit(body(index), index % 3 === 0 ? { signal, timeout: "1 minute", retry: true } : {})
      return heap()
    }
    const warmUp = size / 5
    return { before: await run(warmUp, 0), after: await run(size, warmUp) }
  },

  stream: () =>
    orm.unit(async (uow) => ({
      entities: await consume(uow.stream(Book)),
      sql: await consume(uow.sql("select * from book").stream(Book))
    }))
}

console.log(JSON.stringify(await tasks[task]()))
await close()
