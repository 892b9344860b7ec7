/** The name that `DatabaseMetaData.getDriverName` reports. */
export const DRIVER_NAME: string = 'pgdbc'
/** The first number of the package's version. */
export const DRIVER_MAJOR_VERSION: number = 0
/** The second number of the package's version. */
export const DRIVER_MINOR_VERSION: number = 1
/** The package's version. A test keeps it equal to the one in package.json. */
export const DRIVER_VERSION: string = `${DRIVER_MAJOR_VERSION}.${DRIVER_MINOR_VERSION}.0`
