import { foreignKeys, tables } from "./schema.ts"

/** Translates between the reference's names for generated keys, such as "book4.id", and the database's numbers. */
export class Keys {
  private readonly numbers = new Map<string, number>()
  private readonly names = new Map<number, string>()
  /** The pending rows of the running unit, by the name of their key. */
  readonly pending = new Map()

  learn(name: string, number: number): void {
    this.numbers.set(name, number)
    this.names.set(number, name)
  }

  learnFromPendingRows(): void {
    for (const [name, row] of this.pending) if (!this.numbers.has(name) && row.entity) this.learn(name, row.entity.id)
  }

  /** Undefined while a generated key has no number. */
  toNumber(key) {
    return typeof key === "string" ? this.numbers.get(key) : key
  }

  toName(number) {
    return this.names.get(number) ?? number
  }

  /** The key of a row as `get` takes it, or undefined while a part of it has no number. */
  keyOf({ table, values }) {
    const parts = tables[table].key.map((column) => [column, this.toNumber(values[column])])
    if (parts.some(([, number]) => number === undefined)) return undefined
    return parts.length === 1 ? parts[0][1] : Object.fromEntries(parts)
  }

  /** A value as the reference holds it: a primitive, so that `===` compares it. */
  encode(column: string, value) {
    if (column === "id" || column in foreignKeys) return this.toName(value)
    if (value instanceof Date) return value.toISOString()
    return value !== null && typeof value === "object" ? JSON.stringify(value) : value
  }
}
