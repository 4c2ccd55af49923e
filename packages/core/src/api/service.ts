import * as Context from "effect/Context"

/** The database on which `unitOfWork` runs its units. `orm.layer` provides it. */
export class Rowbound extends Context.Service<Rowbound, { readonly "~rowbound": unknown }>()("rowbound/Rowbound") {}
