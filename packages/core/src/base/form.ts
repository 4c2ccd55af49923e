import * as SchemaAST from "effect/SchemaAST"
import type { TypeFamily } from "./catalog.ts"

/** What a ready Schema says about its column, for results that come without types. */
export type Hint = TypeFamily | "jsonText"

export const hintKey = "rowbound/column"

/** The JavaScript type on the database side of a Schema. */
export type Form = Shape & {
  /** How the host's own column stores the value, in terms that only the dialect may interpret. */
  readonly storage?: string | undefined
}

type Shape =
  | {
      readonly kind: "string" | "number" | "bigint" | "boolean" | "date" | "bytes" | "unknown" | "opaque"
      readonly hint?: Hint | undefined
    }
  /** `open`: the Schema does not spell out every key, so it cannot notice a renamed one. */
  | { readonly kind: "json"; readonly open: boolean; readonly hint?: Hint | undefined }
  | { readonly kind: "array"; readonly item: Form; readonly hint?: undefined }

const declared: Readonly<Record<string, Form>> = {
  "effect/schema/Date": { kind: "date" },
  "effect/schema/Uint8Array": { kind: "bytes" },
  "effect/schema/Json": { kind: "json", open: true },
  "effect/schema/MutableJson": { kind: "json", open: true }
}

export function representationOf(annotations: { readonly [name: string]: unknown } | undefined): string | undefined {
  return (annotations?.representation as { readonly id?: string } | undefined)?.id
}

export const isNullish = (ast: SchemaAST.AST): boolean => ast._tag === "Null" || ast._tag === "Undefined"

export const formOf = (ast: SchemaAST.AST): Form => encodedForm(SchemaAST.toEncoded(ast))

function encodedForm(ast: SchemaAST.AST): Form {
  const hint = ast.annotations?.[hintKey] as Hint | undefined
  if (hint === "json") return { kind: "json", open: true, hint }
  switch (ast._tag) {
    case "String":
    case "TemplateLiteral":
      return { kind: "string", hint }
    case "Number":
      return { kind: "number", hint }
    case "BigInt":
      return { kind: "bigint", hint }
    case "Boolean":
      return { kind: "boolean" }
    case "Literal":
      return { kind: typeof ast.literal as "string" | "number" | "bigint" | "boolean" }
    case "Enum":
      return { kind: typeof ast.enums[0]?.[1] === "number" ? "number" : "string" }
    case "Declaration":
      return { ...(declared[representationOf(ast.annotations) ?? ""] ?? { kind: "opaque" }), hint } as Form
    case "Arrays":
      return { kind: "array", item: commonForm([...ast.elements, ...ast.rest]) }
    case "Objects":
      return {
        kind: "json",
        open:
          ast.indexSignatures.length > 0 ||
          ast.propertySignatures.some(({ type }) => SchemaAST.isOptional(type) || isOpen(encodedForm(type)))
      }
    case "Union":
      return commonForm(ast.types)
    case "Suspend":
      return { kind: "json", open: true }
    default:
      return { kind: "unknown" }
  }
}

function commonForm(members: ReadonlyArray<SchemaAST.AST>): Form {
  const forms = members.filter((member) => !isNullish(member)).map(encodedForm)
  const [first] = forms
  if (first === undefined) return { kind: "unknown" }
  if (forms.length === 1 || (first.kind !== "json" && forms.every((form) => form.kind === first.kind))) return first
  return { kind: "json", open: forms.some(isOpen) }
}

export const isOpen = (form: Form): boolean =>
  form.kind === "array" ? isOpen(form.item) : form.kind === "unknown" || (form.kind === "json" && form.open)

export const elementOf = (form: Form): Form => (form.kind === "array" ? elementOf(form.item) : form)

export function describeForm(form: Form): string {
  if (form.kind === "array") return `array of ${describeForm(form.item)}`
  const names = { date: "Date", bytes: "Uint8Array", json: "JSON", opaque: "a class with no converter" }
  return form.kind in names ? names[form.kind as keyof typeof names] : form.kind
}

export function admitsNull(ast: SchemaAST.AST): boolean {
  const encoded = SchemaAST.toEncoded(ast)
  if (encoded._tag === "Union") return encoded.types.some(admitsNull)
  if (encoded._tag === "Declaration") return declared[representationOf(encoded.annotations) ?? ""]?.kind === "json"
  return encoded._tag === "Null" || encoded._tag === "Unknown" || encoded._tag === "Any"
}
