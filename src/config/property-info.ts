import type { DriverPropertyInfo } from '../api/driver.js'
import { gatherProperties } from './gather-properties.js'
import { PROPERTY_ROWS } from './property-table.js'
import { scalarText } from './value-types.js'

/**
 * Every property with the text that it has for this URL and these properties, or its default. Secrets, and values that
 * only code can give, are null. Throws 22023 for a malformed URL, an unknown name or a bad value.
 */
export function propertyInfo(url: string | undefined, properties?: object): DriverPropertyInfo[] {
  const given = gatherProperties(url, properties)
  return PROPERTY_ROWS.map(([name, { type, description, default: fallback }]) => {
    const value = given.get(name)
    const written = given.raw(name) ?? fallback
    // A choice is shown in the spelling that `choices` has; a duration or a size as it was written, with its unit.
    const shown = type.choices ? value : Array.isArray(written) ? written.join(',') : written
    return {
      name,
      value: type.secret ? null : (scalarText(shown) ?? null),
      description,
      required: false,
      choices: type.choices ? [...type.choices] : null,
    }
  })
}
