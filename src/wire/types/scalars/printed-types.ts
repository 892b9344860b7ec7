// Types whose value is their text. Inside a record they arrive in binary, and are printed here as the server would.
import type { OutputSettings } from '../codec.js'
import type { FieldCursor } from '../field-cursor.js'
import { float8Text } from '../float-text.js'
import { Oid } from '../oid.js'

export type Printer = (field: FieldCursor, settings?: OutputSettings) => string

const float: Printer = (field) => float8Text(field.float64())
const point: Printer = (field) => `(${float(field)},${float(field)})`
const points: Printer = (field) => field.repeat(field.int32(), () => point(field)).join(',')
const uint32: Printer = (field) => String(field.uint32())
const uint64: Printer = (field) => String(field.uint64())
const upperHex: Printer = (field) => field.uint32().toString(16).toUpperCase()

/** These always travel in binary, because `extra_float_digits` can round their text. */
export const GEOMETRY = new Map<number, Printer>([
  [Oid.point, point],
  [Oid.lseg, (field) => `[${point(field)},${point(field)}]`],
  [Oid.box, (field) => `${point(field)},${point(field)}`],
  [Oid.line, (field) => `{${float(field)},${float(field)},${float(field)}}`],
  [Oid.circle, (field) => `<${point(field)},${float(field)}>`],
  [Oid.path, (field) => (field.byte() === 0 ? `[${points(field)}]` : `(${points(field)})`)],
  [Oid.polygon, (field) => `(${points(field)})`],
])

export const OTHER_PRINTERS = new Map<number, Printer>([
  [Oid.inet, address],
  [Oid.cidr, address],
  [Oid.macaddr, (field) => hardwareAddress(field, 6)],
  [Oid.macaddr8, (field) => hardwareAddress(field, 8)],
  [Oid.bit, bits],
  [Oid.varbit, bits],
  [Oid.tid, (field) => `(${uint32(field)},${String(field.uint16())})`],
  [Oid.xid, uint32],
  [Oid.cid, uint32],
  [Oid.xid8, uint64],
  [Oid.pg_lsn, (field, settings) => `${upperHex(field)}/${upperHex(field).padStart(settings?.padsLsn ? 8 : 1, '0')}`],
  [Oid.pg_snapshot, snapshot],
  [Oid.txid_snapshot, snapshot],
  [Oid.int2vector, (field) => vector(field, () => (field.uint16() << 16) >> 16)],
  [Oid.oidvector, (field) => vector(field, () => field.uint32())],
  [Oid.tsvector, (field) => field.repeat(field.int32(), () => lexeme(field)).join(' ')],
  [Oid.void, () => ''],
])

function address(field: FieldCursor): string {
  const [, prefix, isCidr, size] = field.repeat(4, () => field.byte())
  field.check(size === 4 || size === 16)
  const host = size === 4 ? field.repeat(4, () => field.byte()).join('.') : ipv6(field.repeat(8, () => field.uint16()))
  return isCidr === 0 && prefix === size * 8 ? host : `${host}/${String(prefix)}`
}

function ipv6(groups: number[]): string {
  let gapStart = 0
  let gapLength = 0
  for (let i = 0, run = 0; i < 8; i++) {
    run = groups[i] === 0 ? run + 1 : 0
    if (run > gapLength) [gapStart, gapLength] = [i + 1 - run, run]
  }
  const texts = groups.map((group) => group.toString(16))
  if (gapStart === 0 && (gapLength === 6 || (gapLength === 5 && groups[5] === 0xffff))) {
    texts.splice(6, 2, [groups[6] >> 8, groups[6] & 255, groups[7] >> 8, groups[7] & 255].join('.'))
  }
  if (gapLength < 2) return texts.join(':')
  return `${texts.slice(0, gapStart).join(':')}::${texts.slice(gapStart + gapLength).join(':')}`
}

function hardwareAddress(field: FieldCursor, size: number): string {
  return field.repeat(size, () => field.byte().toString(16).padStart(2, '0')).join(':')
}

function bits(field: FieldCursor): string {
  const count = field.uint32()
  const octets = field.repeat(Math.ceil(count / 8), () => field.byte().toString(2).padStart(8, '0'))
  return octets.join('').slice(0, count)
}

function snapshot(field: FieldCursor): string {
  const count = field.int32()
  return `${uint64(field)}:${uint64(field)}:${field.repeat(count, () => uint64(field)).join(',')}`
}

/** Sent as an array of one dimension. */
function vector(field: FieldCursor, read: () => number): string {
  const [, , , count] = field.repeat(5, () => field.int32())
  const items = field.repeat(count, () => {
    field.skip(4)
    return read()
  })
  return items.join(' ')
}

function lexeme(field: FieldCursor): string {
  const start = field.position
  while (field.byte() !== 0) continue
  const word = field.bytes.buffer.toString('utf8', start, field.position - 1).replace(/['\\]/g, '$&$&')
  const positions = field.repeat(field.uint16(), () => {
    const entry = field.uint16()
    return String(entry & 0x3fff) + ['', 'C', 'B', 'A'][entry >> 14]
  })
  return positions.length === 0 ? `'${word}'` : `'${word}':${positions.join(',')}`
}
