import { ByteWriter } from '../../wire/protocol/byte-writer.js'
import { Bytes } from '../../wire/protocol/bytes.js'
import { Backend } from '../../wire/protocol/message-type.js'
import type { Column } from '../../wire/rows/column.js'
import type { StoredResult } from '../../wire/rows/result.js'
import { RowShape } from '../../wire/rows/row-shape.js'
import { RowStore } from '../../wire/rows/row-store.js'
import type { OutputSettings, TypeContext } from '../../wire/types/codec.js'

/** Values in memory as the result that the server would send for them, so that every getter works as it does there. */
export function storeValues(
  link: { channel: { parameters: { output: OutputSettings } }; types: { registry: TypeContext } },
  fields: readonly { name: string; typeOid: number }[],
  rows: readonly (readonly unknown[])[],
): StoredResult {
  const settings = link.channel.parameters.output
  const scratch = new ByteWriter()
  const columns = fields.map(({ name, typeOid }, i): Column => {
    const codec = link.types.registry.codec(typeOid)
    const fitsBinary = (row: readonly unknown[]): boolean => {
      scratch.position = 0
      return row[i] === null || codec.writeBinary?.(row[i], scratch) === true
    }
    const binary = codec.prefersBinary(settings, true) && rows.every(fitsBinary)
    return { name, typeOid, codec, binary, tableOid: 0, columnNumber: 0, typeModifier: -1 }
  })

  const out = new ByteWriter()
  for (const row of rows) {
    out.byte(Backend.dataRow)
    const message = out.reserve(4)
    out.int16(columns.length)
    for (const [i, { codec, binary }] of columns.entries()) {
      if (row[i] === null) {
        out.int32(-1)
        continue
      }
      const sized = out.beginSized()
      if (binary) codec.writeBinary?.(row[i], out)
      else out.text(codec.toText(row[i]))
      out.endSized(sized)
    }
    out.view.setInt32(message, out.position - message)
  }
  const store = new RowStore()
  if (rows.length > 0) store.append(new Bytes(out.buffer), 0, out.position, rows.length)
  return { command: 'SELECT', rowCount: rows.length, shape: new RowShape(columns), store, rows: undefined, settings }
}
