import { createServer } from "node:http"
import { NodeHttpServer } from "@effect/platform-node"
import { HttpRouter } from "effect/http"
import { HttpApiBuilder, HttpApiScalar } from "effect/http-api"
import * as Layer from "effect/Layer"
import { Api } from "./api.ts"
import { catalogHandlers } from "./catalog-handlers.ts"
import { ExplainBadRequests } from "./errors.ts"
import { salesHandlers } from "./sales-handlers.ts"

const api = HttpApiBuilder.layer(Api, { openapiPath: "/openapi.json" }).pipe(
  Layer.provide([catalogHandlers, salesHandlers]),
  Layer.provide(ExplainBadRequests.layer)
)

// The page's script is inlined. Its default fonts would come from the network.
const docs = HttpApiScalar.layer(Api, { path: "/docs", scalar: { withDefaultFonts: false } })

/** On loopback only, because the API has no authentication. */
export const httpServer = (port: number) =>
  HttpRouter.serve(Layer.merge(api, docs)).pipe(
    Layer.provideMerge(
      NodeHttpServer.layer(createServer, { host: "127.0.0.1", port, gracefulShutdownTimeout: "5 seconds" })
    )
  )
