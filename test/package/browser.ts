import { once } from "node:events"
import { existsSync, readFileSync } from "node:fs"
import { createServer } from "node:http"
import type { AddressInfo } from "node:net"
import { basename, delimiter, join } from "node:path"
import { build } from "esbuild"
import { chromium } from "playwright-core"

/** From the setting CHROMIUM, or else from the PATH. */
export const findChromium = (): string | undefined =>
  process.env.CHROMIUM ??
  process.env.PATH?.split(delimiter)
    .flatMap((folder) => ["chromium", "chromium-browser", "google-chrome"].map((name) => join(folder, name)))
    .find((file) => existsSync(file))

/** Bundles a program with the project's packages, runs it in a page on loopback, and gives what it logged. */
export async function runInBrowser(executablePath: string, project: string, program: string): Promise<unknown[]> {
  const { outputFiles } = await build({
    stdin: { contents: program, loader: "ts", resolveDir: project },
    bundle: true,
    platform: "browser",
    format: "esm",
    // PGlite imports these only when it runs on Node.
    external: ["node:*"],
    write: false,
    logLevel: "error"
  })
  const server = createServer(({ url = "" }, response) => {
    // PGlite fetches its WebAssembly and its data from beside the bundle.
    const asset = join(project, "node_modules/@electric-sql/pglite/dist", basename(url))
    if (url === "/main.js") response.setHeader("content-type", "text/javascript").end(outputFiles[0]?.text)
    else if (url === "/") response.setHeader("content-type", "text/html").end("<!doctype html>")
    else if (!existsSync(asset)) response.writeHead(404).end()
    else response.setHeader("content-type", "application/wasm").end(readFileSync(asset))
  })
  await once(server.listen(0, "127.0.0.1"), "listening")
  const browser = await chromium.launch({ executablePath, args: ["--disable-gpu", "--disable-quic"] })
  try {
    const page = await browser.newPage()
    await page.goto(`http://127.0.0.1:${(server.address() as AddressInfo).port}/`)
    // As text, because the test runner would rewrite the import in a function.
    return await page.evaluate<unknown[]>(`(async () => {
      const logged = []
      console.log = (rows) => logged.push(...rows.map((row) => [row.constructor.name, { ...row }]))
      await import("/main.js")
      return logged
    })()`)
  } finally {
    await browser.close()
    server.close()
  }
}
