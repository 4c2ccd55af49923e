import { connect } from "../support/database.ts"
import { jobs } from "../support/job.ts"

const { setup, name, units } = JSON.parse(process.argv[2])
const { work } = jobs[name]

await Promise.all(
  units.map(async ({ url, rehearsal, job }) => {
    const { orm, rows } = connect(url, setup, { max: 1 })
    await orm.unit(work(rehearsal))
    await rows("select 'ready'")
    await orm.unit(work(job))
  })
)
