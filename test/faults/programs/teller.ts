import fc from "fast-check"
import { Account, accounts, Transfer } from "../support/bank.ts"
import { connect, until } from "../support/database.ts"

const { url, setup, name, seed, transfers, workers, processes } = JSON.parse(process.argv[2])

const counts = { attempts: 0, deadlocks: 0, declined: 0 }
const onStatement = ({ error }) => {
  if (error?._tag === "Deadlock") counts.deadlocks++
}
const { orm, rows, close } = connect(url, setup, { max: workers }, { onStatement })

const choices = fc.tuple(fc.nat(accounts - 1), fc.nat(accounts - 2), fc.integer({ min: 1, max: 50 }), fc.nat(19))
const draws = fc.sample(choices, { seed, numRuns: transfers * 2, unbiased: true }).entries()
const declined = new Error("declined")
const acknowledged = []
let remaining = transfers

async function transfer([index, [from, step, amount, luck]]) {
  const row = { id: `${name} ${index}`, source: from + 1, target: ((from + step + 1) % accounts) + 1, amount }
  const body = async (uow) => {
    counts.attempts++
    const [source, target] = await uow.getMany(Account, [row.source, row.target])
    await uow.update(source, { balance: source.balance - amount })
    await uow.update(target, { balance: target.balance + amount })
    await uow.add(Transfer, row)
    // Some fail after their writes, so that rollbacks are part of the contention.
    if (luck === 0) await uow.flush().then(() => Promise.reject(declined))
  }
  try {
    await orm.unit(body, { retry: 200 })
    acknowledged.push(row)
  } catch (error) {
    if (error !== declined) throw error
    counts.declined++
    await transfer(draws.next().value)
  }
}

await rows("insert into started default values")
await until("all processes have started", async () => (await rows("table started")).length === processes)
await Promise.all(
  Array.from({ length: workers }, async () => {
    while (remaining-- > 0) await transfer(draws.next().value)
  })
)
await close()
console.log(JSON.stringify({ acknowledged, counts }))
