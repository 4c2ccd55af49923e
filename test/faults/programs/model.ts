import { checkModel } from "../model/run.ts"

const { url, setup, ...options } = JSON.parse(process.argv[2])

const result = await checkModel(url, setup, options).catch((error) => ({
  disagreement: error.cause?.code === "ERR_ASSERTION" ? error.cause.message.split("\n")[0] : undefined,
  report: `${error.message}\n${(error.cause ?? error).stack}`
}))
console.log(JSON.stringify(result))
