// PostgreSQL prints the shortest decimal strictly between a float's rounding bounds. JavaScript also takes one that is
// on a bound (1e23, where PostgreSQL says 9.999999999999999e+22), and has no such printing for float4.

const scratch = new DataView(new ArrayBuffer(8))
/** A float4 times any of these is still exact as a float8. */
const EXACT_SCALES = [1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12]
/** Half the distance between neighbouring float4s, by biased exponent. */
const HALF_GAPS = Float64Array.from({ length: 256 }, (_, exponent) => 2 ** (exponent - 151))

/** A float4 as its shortest decimal: 0.1, not 0.10000000149011612. */
export function float4Value(float: number): number {
  const size = Math.abs(float)
  if (size === 0 || !Number.isFinite(size)) return float
  scratch.setFloat32(0, size)
  const bits = scratch.getUint32(0)
  const fraction = bits & 0x7f_ffff
  if (size < 2 ** 24) {
    // The gap below a power of two is half as wide, so there only an exact hit is taken here.
    const reach = fraction === 0 ? Number.MIN_VALUE : HALF_GAPS[bits >>> 23]
    for (const scale of EXACT_SCALES) {
      const scaled = size * scale
      let digits = Math.round(scaled)
      if (digits - scaled === 0.5 && digits % 2 === 1) digits--
      if (Math.abs(digits - scaled) < reach * scale) return (float < 0 ? -digits : digits) / scale
      if (fraction === 0 && scaled > 1e5) break
    }
  }
  return Math.sign(float) * Number(shortestDecimal(size, BigInt(fraction), bits >>> 23, 23, 127))
}

export function float4Text(float: number): string {
  const value = float4Value(float)
  return value === 0 || !Number.isFinite(value) ? float8Text(value) : layOut(value.toExponential(), 6)
}

export function float8Text(value: number): string {
  const size = Math.abs(value)
  if (size === 0) return Object.is(value, -0) ? '-0' : '0'
  if ((size >= 1e-4 && size < 1e15) || !Number.isFinite(size)) return String(value)
  // Only in this span can a decimal of 17 digits lie exactly half way between two floats.
  if (size < 2 ** 53 || size > 1e41) return layOut(value.toExponential(), 15)
  scratch.setFloat64(0, size)
  const bits = scratch.getBigUint64(0)
  return (
    (value < 0 ? '-' : '') + layOut(shortestDecimal(size, bits & (2n ** 52n - 1n), Number(bits >> 52n), 52, 1023), 15)
  )
}

/** Turns `1.5e+3` into the notation that PostgreSQL chooses for that exponent. */
function layOut(exponential: string, firstScientific: number): string {
  const [mantissa, exponentText] = exponential.split('e')
  const exponent = Number(exponentText)
  if (exponent >= -4 && exponent < firstScientific) return String(Number(exponential))
  return `${mantissa}e${exponent < 0 ? '-' : '+'}${String(Math.abs(exponent)).padStart(2, '0')}`
}

/** The decimal in exponential notation, found by exact arithmetic on the bit fields of a positive float. */
function shortestDecimal(size: number, fraction: bigint, biased: number, fractionBits: number, bias: number): string {
  // Counted in quarters of the gap to the next float, the value and both of its bounds are whole.
  const middle = (biased === 0 ? fraction : fraction | (1n << BigInt(fractionBits))) * 4n
  const low = middle - (fraction === 0n && biased > 1 ? 1n : 2n)
  const twos = Math.max(biased, 1) - bias - fractionBits - 2
  // Any decimal that fits is a multiple of a power of ten just above the gap, or has more digits than that.
  for (let tens = Math.min(Math.ceil((twos + 2) * Math.log10(2)), Math.ceil(Math.log10(size))); ; tens--) {
    const factor = 2n ** BigInt(Math.max(twos, 0)) * 10n ** BigInt(Math.max(-tens, 0))
    const step = 2n ** BigInt(Math.max(-twos, 0)) * 10n ** BigInt(Math.max(tens, 0))
    const below = (middle * factor) / step
    const belowFits = below * step > low * factor
    const aboveFits = (below + 1n) * step < (middle + 2n) * factor
    if (!belowFits && !aboveFits) continue
    const pastHalf = (middle * factor - below * step) * 2n - step
    const up = !belowFits || (aboveFits && (pastHalf > 0n || (pastHalf === 0n && below % 2n === 1n)))
    const digits = String(up ? below + 1n : below)
    const decimals = digits.slice(1).replace(/0+$/, '')
    return `${digits[0]}${decimals && '.'}${decimals}e${String(tens + digits.length - 1)}`
  }
}
