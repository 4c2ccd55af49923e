import * as Predicate from "effect/Predicate"
import * as Schema from "effect/Schema"
import * as SchemaAST from "effect/SchemaAST"
import type { StandardSchemaV1 } from "effect/StandardSchema"
import { checkSameCopy, markAsOurs } from "../base/copies.ts"
import { DefinitionError } from "../base/errors.ts"
import { isNullish } from "../base/form.ts"
import { typeName } from "../base/mismatch.ts"
import type { Row } from "../base/values.ts"
import type { ColumnOptions } from "../entity/fields.ts"
import { isEntityType, type Model, modelOf } from "../entity/model.ts"
import type { AnyEntity, FieldsOf, Simplify } from "../entity/types.ts"

/** A target with options or children, made by `mapped` or `tree`. */
export interface Mapping<out A, out Paths extends string = never> {
  readonly "~mapping": { readonly value: A; readonly paths: Paths }
}

/** What rows can become: an entity, an Effect Schema, a Standard Schema, a class, or the result of a function. */
export type Target<Row = Record<string, unknown>> =
  | Mapping<unknown, string>
  | Schema.ConstraintDecoder<unknown>
  | StandardSchemaV1
  | (abstract new (
      ...args: never
    ) => unknown)
  | ((row: Row, index: number) => unknown)

/** The type that a target gives for one row. */
export type ResultOf<T> =
  T extends Mapping<infer A, string>
    ? A
    : T extends Schema.Constraint
      ? T["Type"]
      : T extends StandardSchemaV1<unknown, infer A>
        ? A
        : T extends abstract new (
              ...args: never
            ) => infer A
          ? A
          : T extends (...args: never) => infer A
            ? A
            : never

type Shape<A> = A extends AnyEntity ? FieldsOf<A> : A

/** How a target's fields meet a result's columns. */
export interface MappingOptions<Fields> extends ColumnOptions<Fields> {
  /** What the names of this target's columns start with. */
  readonly prefix?: string
  /** Values for fields whose column is missing. */
  readonly defaults?: { readonly [K in keyof Fields]?: Fields[K] }
  /** Fields that are not columns. They keep their default. */
  readonly ignore?: ReadonlyArray<keyof Fields & string>
  /** Leaves a field without a column undefined, rather than failing. */
  readonly lenient?: boolean
  /** Does not log these missing columns, or with `true`, any. */
  readonly quiet?: boolean | ReadonlyArray<keyof Fields & string>
  /** Fails on a column that no field takes. */
  readonly strict?: boolean
  /** With `false`, entities stay out of the identity map. */
  readonly tracked?: boolean
  /** In a tree, the columns that tell one object from the next. By default, an entity's key or else all columns. */
  readonly key?: string | ReadonlyArray<string>
}

export type Base =
  | { readonly kind: "entity"; readonly model: Model }
  | { readonly kind: "struct" | "scalar"; readonly schema: Schema.Top }
  | { readonly kind: "standard"; readonly schema: StandardSchemaV1 }
  | { readonly kind: "class"; readonly type: new () => Row }
  | { readonly kind: "function"; readonly call: (row: Row, index: number) => unknown }

export interface Child {
  readonly name: string
  readonly many: boolean
  readonly node: Node
}

export class Node {
  constructor(
    /** What the user passed, which outlives the `mapped` calls around it. */
    readonly subject: object,
    readonly name: string,
    readonly base: Base,
    readonly options: MappingOptions<Row>,
    readonly children: ReadonlyArray<Child>
  ) {}

  /** Itself and all below it, with their dotted paths. */
  *walk(path = ""): Iterable<readonly [string, Node]> {
    yield [path, this]
    for (const { name, node } of this.children) yield* node.walk(path === "" ? name : `${path}.${name}`)
  }

  get models(): ReadonlyArray<Model> {
    return [...this.walk()].flatMap(([, { base }]) => (base.kind === "entity" ? [base.model] : []))
  }
}

markAsOurs(Node)

const nodes = new WeakMap<object, Node>()

export function nodeOf(target: unknown): Node {
  if (target instanceof Node) return target
  let node = nodes.get(target as object)
  if (node === undefined) {
    const [name, base] = baseOf(target)
    node = new Node(target as object, name, base, {}, [])
    nodes.set(target as object, node)
  }
  return node
}

export const scalarNode = (schema: unknown, column: string): Node => {
  if (!Schema.isSchema(schema))
    throw new DefinitionError({ subject: column, message: "column() takes an Effect Schema." })
  return new Node(schema, column, { kind: "scalar", schema }, { columns: { value: column } }, [])
}

function baseOf(target: unknown): readonly [string, Base] {
  checkSameCopy(target, typeof target === "function" ? target.name : "a target")
  if (isEntityType(target)) return [modelOf(target).name, { kind: "entity", model: modelOf(target) }]
  if (Schema.isSchema(target)) {
    const name = SchemaAST.resolveAt<string>("identifier")(target.ast) ?? "Schema"
    const encoded = SchemaAST.toEncoded(target.ast)
    const members = encoded._tag === "Union" ? encoded.types.filter((it) => !isNullish(it)) : [encoded]
    if (!members.every((member) => member._tag === "Objects")) return [name, { kind: "scalar", schema: target }]
    if (encoded._tag === "Objects" && encoded.indexSignatures.length === 0)
      return [name, { kind: "struct", schema: target }]
    return [
      name,
      { kind: "standard", schema: Schema.toStandardSchemaV1(Schema.make<Schema.Codec<unknown>>(target.ast)) }
    ]
  }
  if (Predicate.hasProperty(target, "~standard")) {
    const schema = target as StandardSchemaV1
    return [`${schema["~standard"].vendor} schema`, { kind: "standard", schema }]
  }
  if (typeof target !== "function") {
    const message = `A target is an entity, a Schema, a class or a function, but this is ${typeName(target)}.`
    throw new DefinitionError({ subject: "target", message })
  }
  return /^class\b/.test(Function.prototype.toString.call(target))
    ? [target.name, { kind: "class", type: target as new () => Row }]
    : [target.name || "row function", { kind: "function", call: target as (row: Row) => unknown }]
}

type PathsOf<T> = T extends Mapping<unknown, infer Paths> ? Paths : never

/** Gives a target options. With `lenient`, every field of the result is optional. */
export function mapped<T extends Target, const Lenient extends boolean = false>(
  target: T,
  options: MappingOptions<Shape<ResultOf<NoInfer<T>>>> & { readonly lenient?: Lenient }
): Mapping<[Lenient] extends [false] ? ResultOf<T> : Partial<ResultOf<T>>, PathsOf<T>> {
  const { subject, name, base, options: earlier, children } = nodeOf(target)
  return new Node(subject, name, base, { ...earlier, ...(options as MappingOptions<Row>) }, children) as never
}

type Children = { readonly [name: string]: Target | readonly [Target] }

type Unlisted<C> = C extends readonly [infer T] ? T : C

type ChildPaths<C> = { [K in keyof C & string]: K | `${K}.${PathsOf<Unlisted<C[K]>>}` }[keyof C & string]

type TreeOf<T, C> = Simplify<
  Shape<ResultOf<T>> & {
    readonly [K in keyof C]: C[K] extends readonly [infer Item] ? ReadonlyArray<ResultOf<Item>> : ResultOf<C[K]> | null
  }
>

/**
 * Folds the rows of a join into plain objects: the target's fields, and one property for each child. A child in
 * brackets is a list; any other is one value or null. A child's columns start with its name and a dot or an underscore.
 */
export function tree<T extends Target, const C extends Children>(
  target: T,
  children: C
): Mapping<TreeOf<T, C>, ChildPaths<C>> {
  const { subject, name, base, options, children: earlier } = nodeOf(target)
  const added = Object.entries(children).map(([childName, child]): Child => {
    const many = Array.isArray(child)
    const isTaken = base.kind === "entity" && base.model.field(childName) !== undefined
    if (
      base.kind === "scalar" ||
      isTaken ||
      childName === "__proto__" ||
      /[.#]/.test(childName) ||
      (many && child.length !== 1)
    ) {
      const message = `${name} cannot have the child "${childName}". Give it a free name, and one target or [target].`
      throw new DefinitionError({ subject: name, message })
    }
    return { name: childName, many, node: nodeOf(many ? child[0] : child) }
  })
  return new Node(subject, name, base, options, [...earlier, ...added]) as never
}
