// An operation may wait for its turn, and an Effect runs later still. These copy its arguments when it is called, so
// that the caller is free to change them. They never throw: what is wrong with an argument is the operation's to report.

import { identity } from "effect/Function"
import { ValidationError } from "../base/errors.ts"
import { limits } from "../base/limits.ts"
import { typeName } from "../base/mismatch.ts"
import type { Row } from "../base/values.ts"
import { copyFields, copyWith, isPlainObject } from "../base/values.ts"
import { givenAs } from "../entity/instance.ts"
import { Test } from "../entity/where.ts"
import type { TransactionOptions } from "../session/options.ts"
import type { FragmentNode } from "../sql/fragment.ts"
import { Fragment } from "../sql/fragment.ts"
import { noOptions } from "../unit/run-unit.ts"

/** From here on a value may be circular, or hold one object many times. */
const shallow = 3

/** Copies plain data, filters and SQL fragments. Entities are frozen, and an instance of another class is left as it is. */
export function snapshot<A>(given: A): A {
  if (typeof given !== "object" || given === null) return given
  let copies: Map<object, unknown> | undefined
  const copy = (value: unknown, depth: number): unknown => {
    if (typeof value !== "object" || value === null || depth > limits.jsonDepth) return value
    if (depth < shallow) return copyLevel(value, (item) => copy(item, depth + 1))
    copies ??= new Map()
    if (!copies.has(value))
      copies.set(value, value).set(
        value,
        copyLevel(value, (item) => copy(item, depth + 1))
      )
    return copies.get(value)
  }
  try {
    return copy(given, 0) as A
  } catch {
    return given
  }
}

function copyLevel(value: object, copyItem: (item: unknown) => unknown): unknown {
  if (value instanceof Test) return new Test(value.operator, copyItem(value.operand))
  if (value instanceof Set) return new Set(Array.from(value, (item) => copyItem(item)))
  if (value instanceof Map && value.constructor === Map)
    return new Map(Array.from(value, ([key, item]) => [key, copyItem(item)]))
  const node = Fragment.nodeOf(value)
  if (node === undefined) return copyWith(value, copyItem)
  return node.kind === "late" ? value : new Fragment(copyFields(node, copyItem) as FragmentNode)
}

/** For a new row, a patch or the arguments of a call, whose own fields count whatever its class is. */
export function snapshotFields<A>(given: A): A {
  if (typeof given !== "object" || given === null) return given
  if (Array.isArray(given)) return snapshot(given)
  try {
    return copyFields(given, snapshot) as A
  } catch {
    return given
  }
}

/** A unit can still tell that two patches were given the very same object. */
export function snapshotPatch<A>(given: A): A {
  const patch = snapshotFields(given)
  for (const [name, value] of patch === given ? [] : Object.entries(patch as Row)) {
    if (typeof value === "object" && value !== null) givenAs.set(value, (given as Row)[name] as object)
  }
  return patch
}

/** Gives the items, or throws what reading them threw. A generator may fill one object again for each. */
export function snapshotList<A>(items: Iterable<A>, each: (item: A) => A = identity): () => ReadonlyArray<A> {
  try {
    const isIterable = typeof items === "object" && items !== null && Symbol.iterator in items
    if (!isIterable) throw new ValidationError({ message: `Expected a list, but got ${typeName(items)}.` })
    const list = Array.from(items, (item) => each(item))
    return () => list
  } catch (error) {
    return () => {
      throw error
    }
  }
}

export function snapshotOptions<Options extends TransactionOptions>(options: Options): Options {
  if (options === noOptions || !isPlainObject(options)) return options
  const copied = (["settings", "setup", "scope"] as const).filter((name) => options[name] !== undefined)
  return { ...options, ...Object.fromEntries(copied.map((name) => [name, snapshot(options[name])])) }
}
