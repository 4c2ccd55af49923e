import { readFileSync } from "node:fs"
import { BigDecimal } from "effect"
import { expect, test } from "vitest"
import { suite, verbs } from "../support/suite.ts"
import * as model from "./model.ts"

const path = process.env.CHINOOK_SQL
const { Artist, Employee, Invoice, InvoiceLine, Playlist, Track } = model

const sum = (amounts) => BigDecimal.format(BigDecimal.sumAll(amounts))
const amountOf = ({ unitPrice, quantity }) => BigDecimal.multiply(unitPrice, BigDecimal.fromBigInt(BigInt(quantity)))

/** SQLite takes a foreign key only with its table, has no N'' strings, and knows a day only as 2021-01-02. */
function forSqlite(script: string): string {
  const foreignKey = /ALTER TABLE (\w+) ADD ([^;]*);/g
  const keysOf = (table: string) =>
    [...script.matchAll(foreignKey)].flatMap(([, on, key]) => (on === table ? `, ${key}` : []))
  const padded = (part: string) => part.padStart(2, "0")
  return script
    .replace(foreignKey, "")
    .replace(/(CREATE TABLE (\w+)[^;]*)\);/g, (_, start, table) => `${start}${keysOf(table).join("")});`)
    .replaceAll("INT NOT NULL GENERATED ALWAYS AS IDENTITY", "INTEGER NOT NULL")
    .replace(/N?('(?:[^']|'')*')/g, "$1")
    .replace(/'(\d{4})\/(\d+)\/(\d+)'/g, (_, year, month, day) => `'${year}-${padded(month)}-${padded(day)}'`)
}

suite("Chinook", ({ open, spell }) => {
  test.skipIf(!path)("maps all 11 tables unaltered, reaches every known answer, and takes a new invoice", async () => {
    const script = readFileSync(path, "utf8")
    const { orm, sent, rows } = await open(spell(script, forSqlite(script)))
    expect(Object.values(model)).toHaveLength(11)
    await orm.verify(Object.values(model))
    await orm.unit(async (uow) => {
      const artists = await uow.expand(await uow.find(Artist), { albums: { tracks: { genre: true, mediaType: true } } })
      const albums = artists.flatMap((it) => it.albums)
      expect([artists.length, artists.filter((it) => it.albums.length === 0).length]).toEqual([275, 71])
      expect([albums.length, albums.flatMap((it) => it.tracks).length]).toEqual([347, 3_503])

      const employees = await uow.expand(await uow.find(Employee), {
        manager: true,
        customers: { invoices: { lines: true } }
      })
      const invoices = employees.flatMap((it) => it.customers).flatMap((it) => it.invoices)
      const lines = invoices.flatMap((it) => it.lines)
      expect([employees.length, employees.filter((it) => it.manager !== null).length]).toEqual([8, 7])
      expect([invoices.length, lines.length]).toEqual([412, 2_240])
      expect([sum(invoices.map((it) => it.total)), sum(lines.map(amountOf))]).toEqual(["2328.6", "2328.6"])

      const playlists = await uow.expand(await uow.find(Playlist), { tracks: true, entries: true })
      expect([playlists.length, playlists.filter((it) => it.tracks.length === 0).length]).toEqual([18, 4])
      expect([playlists.flatMap((it) => it.tracks).length, playlists.flatMap((it) => it.entries).length]).toEqual([
        8_715, 8_715
      ])
    })
    expect(verbs(sent())).toEqual(Array(12).fill("select"))

    await orm.unit(async (uow) => {
      const lines = (await uow.getMany(Track, [1, 2_820])).map(({ trackId, unitPrice }) => ({
        trackId,
        quantity: 2,
        unitPrice: BigDecimal.fromStringUnsafe(unitPrice)
      }))
      const invoice = await uow.add(Invoice, {
        customerId: 1,
        invoiceDate: new Date(),
        total: BigDecimal.sumAll(lines.map(amountOf))
      })
      await uow.addMany(
        InvoiceLine,
        lines.map((line) => ({ ...line, invoiceId: invoice.ref("invoiceId") }))
      )
    })
    expect(
      await rows(
        "select total, count(*)::int as count from invoice join invoice_line using (invoice_id) where invoice_id = 413 group by 1"
      )
    ).toEqual([{ total: spell("5.96", 5.96), count: 2 }])
  })
})
