import { existsSync } from "node:fs"
import { setTimeout as sleep } from "node:timers/promises"
import { Dice } from "../model/dice.ts"
import { connectToFile } from "../sqlite/connect.ts"
import { prepareDeath } from "../sqlite/death.ts"
import { isBusy } from "../sqlite/drivers.ts"
import { ownWriter } from "../sqlite/own-writes.ts"
import { hasReceipts, writeReceipt } from "../sqlite/receipts.ts"
import { Account, accounts, Transfer } from "../support/bank.ts"

// It works until it has stored `transfers`, which count only once the file `lastRound` exists, if that is given.
const { file, setup, name, seed, workers, transfers, colleagues = [], lastRound, death } = JSON.parse(process.argv[2])

const note = (id: string, receipt: object) => writeReceipt(file, name, { id, ...receipt })
const arm = death && (await prepareDeath(setup.driver, death, (receipt) => note("death", receipt)))

// One that does not wait meets SQLITE_BUSY in every kind of statement, and often runs out of patience.
const connection = await connectToFile(file, setup, {
  pragmas: `pragma busy_timeout = ${setup.waits && setup.host === "kysely" ? 60_000 : 0}`,
  busyTimeout: setup.waits ? "60 seconds" : "20 millis"
})
const { orm } = connection
const writeOwn = ownWriter(file, setup, connection)

const declined = new Error("declined")

/** Any error but a retryable one ends the process. So does a minute's wait in vain, which means a deadlock. */
function failureOf(error): string {
  if (error === declined) return "declined"
  if (error?.retryable === true && (!setup.waits || error._tag === "VersionConflict")) return error._tag
  throw error
}

async function transfer(id: string, dice): Promise<boolean> {
  const [from, step, amount] = [dice.roll() % accounts, dice.roll() % (accounts - 1), 1 + (dice.roll() % 50)]
  const row = { id, source: from + 1, target: ((from + step + 1) % accounts) + 1, amount }
  const [isDeclined, lingers] = [dice.chance(0.1), dice.chance(0.2)]
  const options = { retry: 3, ...(dice.chance(0.2) && { isolation: "serializable" }) }
  let attempts = 0
  const body = async (uow) => {
    attempts++
    const [source, target] = await uow.getMany(Account, [row.source, row.target])
    await uow.update(source, { balance: source.balance - amount })
    // Half of the transfer is written, and all else in this process gets a turn.
    if (lingers || isDeclined) await uow.flush().then(() => sleep(1))
    await uow.update(target, { balance: target.balance + amount })
    await uow.add(Transfer, row)
    if (isDeclined) await uow.flush().then(() => Promise.reject(declined))
  }
  note(id, { kind: "transfer", row })
  const outcome = await orm.unit(body, options).then(() => "success", failureOf)
  note(id, { outcome, attempts })
  return outcome === "success"
}

/** It stores the total that it sees, which would be off inside a unit's transaction. */
async function remark(id: string) {
  note(id, { kind: "remark" })
  try {
    await writeOwn(`insert into remark select '${id}', sum(balance) from account`)
    note(id, { outcome: "success" })
  } catch (error) {
    // On libSQL's client it waits for this process's units, and can time out as they do.
    note(id, { outcome: isBusy(error) ? "busy" : failureOf(error.cause ?? error) })
  }
}

/** Two reads with a pause between them, which must see one state. */
async function count(id: string) {
  const body = async (uow) => {
    const first = await uow.get(Account, 1)
    await sleep(1)
    const rest = (await uow.find(Account)).filter(({ id }) => id !== first.id)
    note(id, { kind: "count", total: rest.reduce((total, { balance }) => total + balance, first.balance) })
  }
  await orm.unit(body, { readOnly: true, isolation: "serializable" }).catch(failureOf)
}

let serial = 0
let stored = 0

async function work() {
  while (stored < transfers) {
    const id = `${name} ${++serial}`
    const dice = new Dice(seed * 1_000_003 + serial)
    const counts = lastRound === undefined || existsSync(lastRound)
    const job = dice.oneOf([transfer, transfer, transfer, transfer, remark, remark, count])
    if ((await job(id, dice)) && counts) stored++
    if (stored === 2) arm?.()
    // SQLite's lock has no queue, so without a pause one process could keep it.
    await sleep(dice.roll() % (lastRound === undefined ? 8 : 40))
  }
}

note("start", {})
while (!colleagues.every((colleague) => hasReceipts(file, colleague))) await sleep(5)
await Promise.all(Array.from({ length: workers }, work))
connection.close()
