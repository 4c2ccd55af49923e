import { markAsOurs } from "../base/copies.ts"
import type { AnyEntity, FieldsOf } from "./types.ts"

export type Operator = "ne" | "lt" | "lte" | "gt" | "gte" | "like" | "ilike" | "in" | "and" | "or" | "not"

/** A test made by `Where`. Parsed JSON can never be one, so a request body cannot smuggle an operator into a filter. */
export interface Condition<out A> {
  readonly "~condition": A
}

export class Test {
  static {
    markAsOurs(Test)
  }

  constructor(
    readonly operator: Operator,
    readonly operand: unknown
  ) {}
}

/** What a field is compared with. An embedded object's fields are compared one by one. */
type Match<A> =
  | A
  | Condition<A>
  | (A extends Date | Uint8Array | ReadonlyArray<unknown> ? never : A extends object ? Terms<A> : never)

type Terms<Row> = { readonly [K in keyof Row]?: Match<Row[K]> }

/** Fields that must all match, or a combination made with `Where.and`, `Where.or` and `Where.not`. */
export type Filter<E extends AnyEntity> = Terms<FieldsOf<E>> | Condition<Terms<FieldsOf<E>>>

const test = <A>(operator: Operator, operand: unknown): Condition<A> =>
  new Test(operator, operand) as unknown as Condition<A>

/** The operators of a filter. A plain value tests for equality, and `null` for NULL. */
export const Where = {
  /** Differs from the value. As in JavaScript, NULL differs from everything but `null`. */
  ne: <const A>(value: A): Condition<A> => test("ne", value),
  /** Less than. */
  lt: <const A extends {}>(value: A): Condition<A> => test("lt", value),
  /** Less than or equal. */
  lte: <const A extends {}>(value: A): Condition<A> => test("lte", value),
  /** Greater than. */
  gt: <const A extends {}>(value: A): Condition<A> => test("gt", value),
  /** Greater than or equal. */
  gte: <const A extends {}>(value: A): Condition<A> => test("gte", value),
  /** Matches a pattern, in which `%` and `_` are wildcards and `\` escapes them. */
  like: <A extends string = string>(pattern: string): Condition<A> => test("like", pattern),
  /** Like `like`, whatever the case. */
  ilike: <A extends string = string>(pattern: string): Condition<A> => test("ilike", pattern),
  /** Equals one of the values, of which there may be none or very many. */
  in: <const A>(values: ReadonlyArray<A>): Condition<A> => test("in", values),
  /** All hold: filters, or tests on one field. */
  and: <A = never>(...parts: ReadonlyArray<NoInfer<A | Condition<A>>>): Condition<A> => test("and", parts),
  /** At least one holds: filters, or tests on one field. */
  or: <A = never>(...parts: ReadonlyArray<NoInfer<A | Condition<A>>>): Condition<A> => test("or", parts),
  /** Exactly the rows that the filter or test leaves out, those with NULLs included. */
  not: <A = never>(part: NoInfer<A | Condition<A>>): Condition<A> => test("not", part)
} as const
