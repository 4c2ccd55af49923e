import { NotFound, TooManyRows } from "../base/errors.ts"
import { Mismatch, unmappable } from "../base/mismatch.ts"
import type { Row } from "../base/values.ts"

/** Turns a result's values into what the caller asked for. `target` names them in errors. */
export type Shape = (values: Array<unknown>, target: string) => unknown

const atMostOne: Shape = (values, target) => {
  if (values.length <= 1) return values.length === 0 ? null : values[0]
  const message = `Expected one ${target}, but the query gave ${values.length}. Narrow it, or use first or all.`
  throw new TooManyRows({ entity: target, count: values.length, message })
}

export const shapes = {
  all: (values) => values,
  optional: atMostOne,
  first: (values) => (values.length === 0 ? null : values[0]),
  set: (values) => new Set(values),
  one: (values, target) => {
    if (values.length > 0) return atMostOne(values, target)
    throw new NotFound({
      entity: target,
      message: `Expected one ${target}, but the query gave none. Use optional if that is fine.`
    })
  }
} satisfies Record<string, Shape>

export const groupsBy =
  (field: string) =>
  (values: Array<unknown>, target: string): Map<unknown, Array<unknown>> => {
    const groups = new Map<unknown, Array<unknown>>()
    // Equal Dates, byte arrays and the like are different objects, so the first stands for all.
    const representatives = new Map<string, unknown>()
    for (const value of values) {
      let key = (value as Row | null)?.[field]
      if (key === undefined) throw unmappable(new Mismatch("a field to key on", "none").at(field, undefined), target)
      if (typeof key === "object" && key !== null) {
        const spelling = JSON.stringify(key, (_, part) => (typeof part === "bigint" ? `${part}n` : part))
        if (spelling !== "{}" && !representatives.has(spelling)) representatives.set(spelling, key)
        key = representatives.get(spelling) ?? key
      }
      const group = groups.get(key)
      if (group === undefined) groups.set(key, [value])
      else group.push(value)
    }
    return groups
  }

export const mapBy =
  (field: string): Shape =>
  (values, target) => {
    const groups = [...groupsBy(field)(values, target)]
    const crowded = groups.find(([, group]) => group.some((value) => value !== group[0]))?.[1]
    if (crowded === undefined) return new Map(groups.map(([key, [value]]) => [key, value]))
    const message = `${crowded.length} rows of ${target} have the same ${field}. Key on a unique field, or use groups.`
    throw new TooManyRows({ entity: target, count: crowded.length, message })
  }
