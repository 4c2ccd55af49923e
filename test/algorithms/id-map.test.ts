import fc from "fast-check"
import { expect, test } from "vitest"
import { IdMap } from "../../packages/core/src/tracking/id-map.ts"

// Around zero, and where 32 bits wrap around to the same low bits.
const edge = fc.constantFrom(0, 2 ** 31, -(2 ** 31), 2 ** 32)
const run = fc
  .tuple(edge, fc.integer({ min: -20, max: 20 }), fc.constantFrom(1, -1, 2, 0.5), fc.integer({ min: 1, max: 24 }))
  .map(([base, offset, step, length]) => Array.from({ length }, (_, index) => base + offset + index * step))
const ids = fc.oneof(
  { arbitrary: run, weight: 6 },
  run.map((numbers) => numbers.map(String)),
  fc.constant([-0])
)

test("an IdMap answers as a Map does", () => {
  fc.assert(
    fc.property(fc.array(fc.tuple(fc.boolean(), ids), { maxLength: 20, size: "max" }), (steps) => {
      const [map, expected] = [new IdMap<number>(), new Map()]
      const all = steps.flatMap(([, keys]) => keys)
      for (const [value, [sets, keys]] of steps.entries()) {
        for (const key of keys) for (const it of [map, expected]) sets ? it.set(key, value) : it.delete(key)
        expect(all.filter((key) => map.get(key) !== expected.get(key))).toEqual([])
      }
    }),
    { seed: 8_191, numRuns: 500 }
  )
})
