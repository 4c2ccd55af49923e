/** What a teller was told, in a file of its own. Each line is written at once, so it outlives a kill. */
import { appendFileSync, existsSync, readFileSync } from "node:fs"

const pathOf = (file: string, teller: string) => `${file}.${teller}.receipts`

export const writeReceipt = (file: string, teller: string, receipt: object) =>
  appendFileSync(pathOf(file, teller), `${JSON.stringify(receipt)}\n`)

export const hasReceipts = (file: string, teller: string): boolean => existsSync(pathOf(file, teller))

/** The receipts of one `id` are merged. A kill may have cut the last line short. */
export function readReceipts(file: string, teller: string) {
  const byId = new Map()
  for (const line of readFileSync(pathOf(file, teller), "utf8").split("\n").slice(0, -1)) {
    const receipt = JSON.parse(line)
    byId.set(receipt.id, { teller, ...byId.get(receipt.id), ...receipt })
  }
  return [...byId.values()]
}
