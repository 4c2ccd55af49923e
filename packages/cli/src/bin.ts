#!/usr/bin/env node
import { main } from "./main.ts"

// A reader such as `head` may close the pipe once it has seen enough.
process.stdout.on("error", (error: NodeJS.ErrnoException) => {
  if (error.code !== "EPIPE") throw error
})

process.exitCode = await main(process.argv.slice(2), {
  env: process.env,
  stdout: (text) => process.stdout.write(text),
  stderr: (text) => process.stderr.write(text)
})

// A schema module may have opened a connection, which would keep the process alive.
process.stdout.write("", () => process.stderr.write("", () => process.exit()))
