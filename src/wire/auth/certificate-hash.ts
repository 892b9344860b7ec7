/** The hash of each signature algorithm, by the DER of its object identifier. MD5 and SHA-1 give way to SHA-256. */
const HASHES: readonly (readonly [hash: string, identifiers: readonly string[]])[] = [
  ['sha224', ['06092a864886f70d01010e', '06082a8648ce3d040301', '0609608648016503040204']],
  ['sha384', ['06092a864886f70d01010c', '06082a8648ce3d040303', '0609608648016503040202']],
  ['sha512', ['06092a864886f70d01010d', '06082a8648ce3d040304', '0609608648016503040203']],
  ['sha256', ['06092a864886f70d01010b', '06082a8648ce3d040302', '0609608648016503040201']],
  ['sha256', ['06092a864886f70d010104', '06092a864886f70d010105', '06072a8648ce3d0401', '06092a864886f70d01010a']],
]

/**
 * The hash that tls-server-end-point (RFC 5929) takes for a DER certificate, or undefined where its signature names
 * none, as with Ed25519. RSA-PSS names its hash in the parameters, so the whole AlgorithmIdentifier is searched.
 */
export function certificateHashName(certificate: Buffer): string | undefined {
  const signedPart = element(certificate, element(certificate, 0).start)
  const { start, end } = element(certificate, signedPart.end)
  const algorithm = certificate.subarray(start, end)
  return HASHES.find(([, identifiers]) => identifiers.some((hex) => algorithm.includes(hex, 0, 'hex')))?.[0]
}

/** Where the content of the DER element at `offset` lies. OpenSSL has already parsed the certificate. */
function element(der: Buffer, offset: number): { start: number; end: number } {
  const first = der.readUInt8(offset + 1)
  const lengthBytes = first < 0x80 ? 0 : first - 0x80
  const start = offset + 2 + lengthBytes
  return { start, end: start + (lengthBytes === 0 ? first : der.readUIntBE(offset + 2, lengthBytes)) }
}
