import type { ResultSet } from '../../src/index.js'

/** The named columns of a listing, each row as one line of text with `-` for NULL. */
export async function listed(listing: Promise<ResultSet>, labels: string): Promise<string[]> {
  const rows = await (await listing).toArray()
  return rows.map((row) =>
    labels
      .split(' ')
      .map((label) => (row[label] === null ? '-' : String(row[label])))
      .join(' '),
  )
}
