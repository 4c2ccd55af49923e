import { LimitExceeded, QueryFileError } from "../base/errors.ts"
import { limits } from "../base/limits.ts"
import { unsendableAt } from "./placeholders.ts"
import { lineAt } from "./query-lines.ts"

export function fileError(file: string, line: number, message: string): QueryFileError {
  return new QueryFileError({ file, line, message: `${file}:${line}: ${message}` })
}

export function checkFileSize(bytes: number, file: string): void {
  if (bytes <= limits.sqlFileBytes) return
  throw new LimitExceeded({
    limit: "sqlFileBytes",
    maximum: limits.sqlFileBytes,
    message: `${file} is larger than ${limits.sqlFileBytes} bytes. Split it into several query files.`
  })
}

/** The text of a query file, the same however it was saved: no byte-order marks, and `\n` at the ends of lines. */
export function decodeQueryFile(source: string | Uint8Array, file: string): string {
  checkFileSize(source.length, file)
  if (typeof source === "string") checkFileSize(new TextEncoder().encode(source).length, file)
  const text = (typeof source === "string" ? source : decode(source, file))
    .replace(/\r*\n|\r+/g, (ends) => (ends.endsWith("\n") ? "\n" : "\n".repeat(ends.length)))
    // Files that were joined together have a mark at each seam.
    .replace(/^\uFEFF+/gm, "")
  const bad = unsendableAt(text)
  if (bad >= 0) throw undecodable(file, lineAt(text, bad))
  // DOS tools end a file with Ctrl-Z.
  return text.endsWith("\x1a") ? text.slice(0, -1) : text
}

function undecodable(file: string, line: number): QueryFileError {
  return fileError(file, line, "This line is not valid UTF-8 or UTF-16 text. Save the file as UTF-8.")
}

// Without a mark, the zero bytes of the first character, which is ASCII in any query file, tell the encoding.
function decode(bytes: Uint8Array, file: string): string {
  const [a, b, c, d] = bytes
  const littleEndian = (a === 0xff && b === 0xfe) || (a !== 0 && b === 0)
  if (littleEndian) return decodeUnits(bytes, c === 0 && d === 0 ? 4 : 2, true)
  if (a === 0 || (a === 0xfe && b === 0xff)) return decodeUnits(bytes, b === 0 ? 4 : 2, false)
  return decodeUtf8(bytes, file)
}

/** A unit that is cut short or out of range becomes NUL, which is then refused with its line. */
function decodeUnits(bytes: Uint8Array, size: 2 | 4, littleEndian: boolean): string {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength)
  const characters: Array<string> = []
  for (let at = 0; at + size <= bytes.length; at += size) {
    const unit = size === 2 ? view.getUint16(at, littleEndian) : view.getUint32(at, littleEndian)
    characters.push(String.fromCodePoint(unit > 0x10ffff ? 0 : unit))
  }
  return characters.join("") + (bytes.length % size === 0 ? "" : "\0")
}

function decodeUtf8(bytes: Uint8Array, file: string): string {
  const text = new TextDecoder("utf-8", { ignoreBOM: true }).decode(bytes)
  if (!text.includes("\uFFFD")) return text
  // The file may really hold a replacement character. It is valid if encoding it again gives the same bytes.
  const again = new TextEncoder().encode(text)
  const differs = again.findIndex((byte, index) => byte !== bytes[index])
  if (differs < 0) return text
  const before = new TextDecoder().decode(bytes.subarray(0, differs))
  throw undecodable(file, lineAt(before, before.length))
}
