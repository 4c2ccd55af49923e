// Format version 1: stored-data.json holds what the release wrote. A failure here means that users' data would no
// longer open, so the fix belongs in the code, never in that file.
import { afterEach, beforeEach, expect, test, vi } from "vitest"
import { driverNames } from "../support/drivers.ts"
import { isSqlite } from "../support/sqlite/drivers.ts"
import { suite } from "../support/suite.ts"
import { events, orders, pageOf } from "./orders.ts"
import { converters, processZone, samplesOn } from "./samples.ts"
import recorded from "./stored-data.json" with { type: "json" }
import { ddlOf, forEachSample, insertSingly, readValues, seedOf, storedText } from "./stored-rows.ts"

const pluck = (samples, part) => Object.fromEntries(Object.entries(samples).map(([name, it]) => [name, it[part]]))

suite(
  "data that the release stored",
  ({ open, host }) => {
    const samples = samplesOn(host)
    const released = { ...recorded.samples.both, ...recorded.samples[host] }
    const [values, stored] = [pluck(released, "values"), pluck(released, "stored")]

    beforeEach(() => void vi.stubEnv("TZ", processZone))
    afterEach(() => void vi.unstubAllEnvs())

    test("reads as the same values", async () => {
      const { orm } = await open(`${ddlOf(samples)}; ${seedOf(stored)}`, { converters })
      expect(await readValues(orm, samples)).toEqual(values)
    })

    test("is what inserts store today, alone and in batches, and updates too", async () => {
      const { orm, rows, exec } = await open(ddlOf(samples), { converters })
      const tables = Object.values(stored).flatMap(Object.keys)
      const empty = () =>
        exec(
          tables
            .toReversed()
            .map((table) => `delete from ${table}`)
            .join(";")
        )

      await insertSingly(orm, samples)
      expect(await storedText(rows, samples)).toEqual(stored)

      await empty()
      await orm.unit((uow) =>
        forEachSample(samples, async (sample) => {
          for (const [type, values] of sample.rows) await uow.add(type, values)
        })
      )
      expect(await storedText(rows, samples)).toEqual(stored)

      // Each row takes over its neighbour's key, so that an update has to give it that neighbour's value.
      const updatable = Object.fromEntries(Object.entries(samples).filter(([, { type }]) => "value" in type.fields))
      const shift = ({ tables, rows }) =>
        Object.keys(tables).map(
          (table) => `update ${table} set id = -id; update ${table} set id = -id % ${rows.length} + 1`
        )
      await exec(Object.values(updatable).flatMap(shift).join(";"))
      await orm.unit((uow) =>
        forEachSample(updatable, async (sample) => {
          const found = await uow.find(sample.type, { orderBy: { id: "asc" } })
          for (const [index, [, { value }]] of sample.rows.entries()) await uow.update(found[index], { value })
        })
      )
      expect(await storedText(rows, samples)).toEqual(stored)
    })

    test("includes cursors, which lead to the same pages and are still the ones given out", async () => {
      const { orm } = await open(events)
      const cursors = { ...recorded.cursors.both, ...recorded.cursors[host] }
      expect(Object.keys(cursors).sort()).toEqual(Object.keys(orders).sort())
      for (const [name, pages] of Object.entries(cursors)) {
        for (const page of pages) expect(await pageOf(orm, orders[name], page.from), name).toEqual(page)
      }
    })
  },
  { api: ["promise"], driver: driverNames.filter((name) => !isSqlite(name)) }
)
