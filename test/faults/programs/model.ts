import { checkModel } from "../model/run.ts"
import { scopedModel } from "../model-scoped/model.ts"

const { url, setup, isScoped, ...options } = JSON.parse(process.argv[2])

const result = await checkModel(url, setup, { ...options, model: isScoped ? scopedModel : undefined }).catch(
  (error) => ({
    disagreement: error.cause?.code === "ERR_ASSERTION" ? error.cause.message.split("\n")[0] : undefined,
    report: `${error.message}\n${(error.cause ?? error).stack}`
  })
)
console.log(JSON.stringify(result))
