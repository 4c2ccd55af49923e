import { Schema } from "effect"
import { entity } from "../../support/entity.ts"
import { connect } from "../support/database.ts"

const { url, setup, count } = JSON.parse(process.argv[2])
const { orm, close } = connect(url, setup, { max: 1 })

class Note extends entity("note", { id: Schema.Int, tenant: Schema.Int }) {}

function heap(): number {
  for (let pass = 0; pass < 3; pass++) globalThis.gc()
  return process.memoryUsage().heapUsed
}

const heaps = {}
for (let tenant = 1; tenant <= count; tenant++) {
  await orm.unit((uow) => uow.add(Note, { id: 1, tenant }), { settings: { search_path: `tenant_${tenant}` } })
  if (tenant === 1 || tenant % (count / 2) === 0) heaps[tenant] = heap()
}
await close()
console.log(JSON.stringify(heaps))
