import { HttpApi, HttpApiEndpoint, HttpApiGroup, HttpApiSchema, OpenApi } from "effect/http-api"
import * as Schema from "effect/Schema"
import { Id } from "../domain/entities.ts"
import { OutOfStock } from "../domain/inventory.ts"
import { AuthorSales } from "../domain/reports.ts"
import {
  AuthorWithBooks,
  BookBody,
  BookChanges,
  BookPage,
  NewBook,
  NewOrder,
  NewPrice,
  Receipt,
  Repriced
} from "./bodies.ts"
import { Conflict, ExplainBadRequests, NotFound, PreconditionFailed, PreconditionRequired } from "./errors.ts"
import { ETag } from "./etags.ts"

const params = { id: Id }
const limit = Schema.optionalKey(Schema.Int.check(Schema.isBetween({ minimum: 1, maximum: 100 })))
const cursor = Schema.optionalKey(Schema.String)
const ifMatch = { "if-match": Schema.optionalKey(ETag) }
const conditionalWriteErrors = [NotFound, Conflict, PreconditionFailed, PreconditionRequired] as const

const catalog = HttpApiGroup.make("catalog").add(
  HttpApiEndpoint.get("listBooks", "/books", { query: { limit, after: cursor, before: cursor }, success: BookPage }),
  HttpApiEndpoint.get("exportBooks", "/books/export", { success: HttpApiSchema.StreamNdjson({ schema: BookBody }) }),
  HttpApiEndpoint.get("getBook", "/books/:id", {
    params,
    success: HttpApiSchema.WithHeaders(BookBody, { etag: ETag }),
    error: NotFound
  }),
  HttpApiEndpoint.post("addBook", "/books", {
    payload: NewBook,
    success: HttpApiSchema.WithHeaders(BookBody.pipe(HttpApiSchema.status(201)), { etag: ETag }),
    error: [NotFound, Conflict]
  }),
  HttpApiEndpoint.patch("reviseBook", "/books/:id", {
    params,
    headers: ifMatch,
    payload: BookChanges,
    success: HttpApiSchema.WithHeaders(BookBody, { etag: ETag }),
    error: conditionalWriteErrors
  }),
  HttpApiEndpoint.delete("withdrawBook", "/books/:id", { params, headers: ifMatch, error: conditionalWriteErrors }),
  HttpApiEndpoint.get("getAuthor", "/authors/:id", { params, success: AuthorWithBooks, error: NotFound }),
  HttpApiEndpoint.patch("repriceBooks", "/authors/:id/books", {
    params,
    payload: NewPrice,
    success: Repriced,
    error: NotFound
  })
)

const sales = HttpApiGroup.make("sales").add(
  HttpApiEndpoint.post("placeOrder", "/orders", {
    payload: NewOrder,
    success: Receipt.pipe(HttpApiSchema.status(201)),
    error: [NotFound, OutOfStock.pipe(HttpApiSchema.status(409))]
  }),
  HttpApiEndpoint.get("getOrder", "/orders/:id", { params, success: Receipt, error: NotFound }),
  HttpApiEndpoint.delete("cancelOrder", "/orders/:id", { params, error: NotFound }),
  HttpApiEndpoint.get("salesReport", "/reports/sales", { query: { limit }, success: Schema.Array(AuthorSales) })
)

export class Api extends HttpApi.make("bookshop")
  .add(catalog, sales)
  .middleware(ExplainBadRequests)
  .annotateMerge(OpenApi.annotations({ title: "Bookshop" })) {}
