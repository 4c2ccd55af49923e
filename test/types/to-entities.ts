import { toEntities } from "rowbound/drizzle"
import { expectTypeOf } from "vitest"
import { Note, type notes } from "./model.ts"

type Row = typeof notes.$inferSelect
declare const list: Promise<Array<Row>>
declare const first: Promise<Row | undefined>
declare const row: Row

expectTypeOf(await list.then(toEntities(Note))).toEqualTypeOf<Array<Note>>()
expectTypeOf(await first.then(toEntities(Note))).toEqualTypeOf<Note | undefined>()
expectTypeOf(toEntities(Note)(row)).toEqualTypeOf<Note>()
expectTypeOf(toEntities(Note)([])).toEqualTypeOf<Array<Note>>()
expectTypeOf(toEntities(Note)(JSON.parse("[]"))).toEqualTypeOf<Array<Note>>()
expectTypeOf<ReturnType<ReturnType<typeof toEntities<typeof Note>>>>().toEqualTypeOf<Array<Note>>()

export const asFunction: (rows: ReadonlyArray<object>) => Array<Note> = toEntities(Note)
export const ofItems = <R extends object>(rows: Array<R>): Array<Note> => toEntities(Note)(rows)
export const ofList = <L extends ReadonlyArray<object>>(rows: L): Array<Note> => toEntities(Note)(rows)
export const bodies = <L extends Array<object>>(rows: L) => toEntities(Note)(rows).map((note) => note.body)

// @ts-expect-error no row
toEntities(Note)(1)
// @ts-expect-error the row may be missing
toEntities(Note)(await first).body
