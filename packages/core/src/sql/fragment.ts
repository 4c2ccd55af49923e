import { markAsOurs } from "../base/copies.ts"

/** What a fragment holds. It is checked when it is bound, so that every mistake is a failure of the query. */
export type FragmentNode =
  | { readonly kind: "text"; readonly text: string; readonly params: object | undefined }
  | { readonly kind: "join"; readonly fragments: ReadonlyArray<Fragment>; readonly separator: string }
  | { readonly kind: "identifier"; readonly names: ReadonlyArray<string> }
  | { readonly kind: "typed"; readonly value: unknown; readonly sqlType: string }
  | { readonly kind: "json"; readonly value: unknown }
  | { readonly kind: "late"; readonly payload: unknown }

/** A piece of SQL with its parameters, made by `Sql`. Given as a parameter, it is inlined. */
export class Fragment {
  // A private field cannot come from JSON, so a request body can never pass for SQL.
  readonly #node: FragmentNode

  static {
    markAsOurs(Fragment)
  }

  /** @internal */
  constructor(node: FragmentNode) {
    this.#node = node
    Object.freeze(this)
  }

  /** @internal */
  static nodeOf(value: unknown): FragmentNode | undefined {
    return typeof value === "object" && value !== null && #node in value ? value.#node : undefined
  }
}

/** A fragment whose SQL is asked for when it is bound, through `BindContext.late`. */
export function lateFragment(payload: unknown): Fragment {
  return new Fragment({ kind: "late", payload })
}
