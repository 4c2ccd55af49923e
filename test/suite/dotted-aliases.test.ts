import { Schema } from "effect"
import { mapped, Pg, tree } from "rowbound"
import { expect, test } from "vitest"
import { coreSuite, failure } from "../support/suite.ts"

const { Int, NullOr, String: Text, Struct } = Schema

const Address = Struct({ city: Text, zipCode: NullOr(Text) })
const Person = Struct({ id: Int, address: Address })

coreSuite("a nested Struct with dotted aliases", ({ open, spell }) => {
  const reader = async () => {
    const { orm } = await open("select 1")
    return (list: string, target) => orm.unit((uow) => uow.sql(`select ${list}`).all(target))
  }

  test("is read at any depth, through its Schemas", async () => {
    class Point extends Schema.Class<Point>("Point")({ x: Schema.NumberFromString, size: Pg.BigInt }) {}
    const Place = Struct({ homeAddress: Struct({ city: Text, at: Point, note: Schema.optionalKey(Text) }) })
    const read = await reader()
    // SQLite's drivers cannot give so large an integer.
    const size = spell("9007199254740993", "cast(9007199254740993 as text)")
    const list = `'Bath' as "home_address.city", '1.5' as "homeAddress.at.x", ${size} as "home_address.at.size"`
    expect(await read(list, mapped(Place, { strict: true, quiet: true }))).toStrictEqual([
      { homeAddress: { city: "Bath", at: new Point({ x: 1.5, size: 9007199254740993n }) } }
    ])
  })

  test("is null when it may be and all of its columns are", async () => {
    const read = await reader()
    const list = `column1 as "address.city", column2 as "address.zip_code" from (values ('Bath', cast(null as text)), (null, null)) t`
    const expected = [{ address: { city: "Bath", zipCode: null } }, { address: null }]
    expect(await read(list, Struct({ address: NullOr(Address) }))).toEqual(expected)
    expect(await read(list, Struct({ address: Schema.optional(NullOr(Address)) }))).toEqual(expected)
    const error = await failure(read(list, Struct({ address: Address })), "MappingError")
    expect(error).toMatchObject({ field: "address.city", column: "address.city" })
  })

  test("comes from a JSON column of its own name, if there is one", async () => {
    const read = await reader()
    const list = `1 as id, '{"city":"York","zipCode":null}'${spell("::jsonb", "")} as address, 'Bath' as "address.city"`
    expect(await read(list, Person)).toEqual([{ id: 1, address: { city: "York", zipCode: null } }])
  })

  test("works inside a tree, and tells its objects apart", async () => {
    const read = await reader()
    const list = `column1 as id, column2 as "stays.address.city" from (values (1, 'Bath'), (1, 'York')) t`
    const Stay = Struct({ address: Struct({ city: Text }) })
    expect(await read(list, tree(Struct({ id: Int }), { stays: [Stay] }))).toEqual([
      { id: 1, stays: [{ address: { city: "Bath" } }, { address: { city: "York" } }] }
    ])
  })

  test("refuses a missing column, a repeated one, and a failed check", async () => {
    const read = await reader()
    const missing = await failure(read(`1 as id, 'Bath' as "address.city"`, Person), "MappingError")
    expect(missing.field).toBe("address.zipCode")
    const Range = Struct({ low: Int, high: Int }).check(Schema.makeFilter(({ low, high }) => low < high))
    const Holder = Struct({ range: Range })
    await failure(read(`1 as "range.low", 0 as "range.low", 2 as "range.high"`, Holder), "MappingError")
    expect((await failure(read(`2 as "range.low", 1 as "range.high"`, Holder), "MappingError")).field).toBe("range")
  })
})
