import { spawn } from "node:child_process"
import { once } from "node:events"
import { join } from "node:path"
import { fileURLToPath } from "node:url"

export const checkout = fileURLToPath(new URL("../../..", import.meta.url))

export function startNode(args: string[], root = checkout) {
  const child = spawn(process.execPath, args, {
    cwd: root,
    env: { ...process.env, TSX_TSCONFIG_PATH: join(root, "tsconfig.json") },
    stdio: ["ignore", "pipe", "pipe"],
    timeout: 20 * 60_000
  })
  const output = { stdout: "", stderr: "" }
  for (const stream of ["stdout", "stderr"]) child[stream].on("data", (chunk) => (output[stream] += chunk))
  const kill = () => child.kill("SIGKILL")
  process.once("exit", kill)
  const ended = once(child, "close").then(([code, signal]) => {
    process.off("exit", kill)
    return { code, signal, ...output }
  })
  return { kill, ended }
}

/** Runs a program of test/faults/programs. It reads its input from `argv[2]` and prints its result, both as JSON. */
export function startProgram(name: string, input: object, { flags = [], root = checkout } = {}) {
  const file = join(root, "test/faults/programs", `${name}.ts`)
  return startNode([...flags, "--import", "tsx", file, JSON.stringify(input)], root)
}

export async function runProgram(name: string, input: object, options?) {
  const { code, stdout, stderr } = await startProgram(name, input, options).ended
  if (code !== 0) throw new Error(`${name} ended with ${code}:\n${stderr}`)
  return JSON.parse(stdout)
}
