import type { ResultSet } from './result-set.js'

/** An exact name as the catalog stores it, unquoted. `null` matches every name, and `''` none. */
type Name = string | null
/** Like a name, but `%` matches any characters, `_` any one, and a backslash makes either of them or itself literal. */
type Pattern = string | null

/**
 * The calls of `DatabaseMetaData` that list what a database holds. Each is one query, and gives a scrollable result
 * with JDBC's columns in JDBC's order. An argument that is left out counts as `null`. A `catalog` other than the
 * connection's database matches nothing.
 */
export interface CatalogMetaData {
  /** The databases that accept connections. */
  getCatalogs(): Promise<ResultSet>
  /** Schemas, without those for TOAST data and other sessions' temporary objects. */
  getSchemas(catalog?: Name, schemaPattern?: Pattern): Promise<ResultSet>
  /** The values of `TABLE_TYPE`, such as `TABLE`, `PARTITIONED TABLE` and `VIEW`. */
  getTableTypes(): Promise<ResultSet>
  /** Tables, views, sequences, indexes and composite types, or only those whose `TABLE_TYPE` is in `types`. */
  getTables(
    catalog?: Name,
    schemaPattern?: Pattern,
    tablePattern?: Pattern,
    types?: readonly string[] | null,
  ): Promise<ResultSet>
  /** The direct parents of partitions and of tables that inherit. */
  getSuperTables(catalog?: Name, schemaPattern?: Pattern, tablePattern?: Pattern): Promise<ResultSet>

  /** The columns of tables and views. */
  getColumns(
    catalog?: Name,
    schemaPattern?: Pattern,
    tablePattern?: Pattern,
    columnPattern?: Pattern,
  ): Promise<ResultSet>
  /** The system columns of tables, such as `ctid` and `xmin`. */
  getPseudoColumns(
    catalog?: Name,
    schemaPattern?: Pattern,
    tablePattern?: Pattern,
    columnPattern?: Pattern,
  ): Promise<ResultSet>
  /** The columns that change with every update of a row: `ctid` and `xmin`. */
  getVersionColumns(catalog: Name, schema: Name, table: Name): Promise<ResultSet>
  /**
   * The columns that best identify a row: the primary key, or else the narrowest unique key, which may allow NULL only
   * if `nullable` is true. A table with neither gives `ctid`, if `scope` is `bestRowTemporary`.
   */
  getBestRowIdentifier(catalog: Name, schema: Name, table: Name, scope: number, nullable: boolean): Promise<ResultSet>

  /** The columns of primary keys, ordered by name. `KEY_SEQ` gives their order in the key. */
  getPrimaryKeys(catalog?: Name, schema?: Name, table?: Name): Promise<ResultSet>
  /** The foreign keys that a table has, with one row for each column. */
  getImportedKeys(catalog?: Name, schema?: Name, table?: Name): Promise<ResultSet>
  /** The foreign keys that refer to a table, with one row for each column. */
  getExportedKeys(catalog?: Name, schema?: Name, table?: Name): Promise<ResultSet>
  /** The foreign keys by which one table refers to another, its parent. */
  getCrossReference(
    parentCatalog: Name,
    parentSchema: Name,
    parentTable: Name,
    foreignCatalog: Name,
    foreignSchema: Name,
    foreignTable: Name,
  ): Promise<ResultSet>
  /**
   * The key columns and expressions of valid indexes, or only of unique ones. `CARDINALITY` and `PAGES` are the
   * planner's estimates, whatever `approximate` says.
   */
  getIndexInfo(catalog?: Name, schema?: Name, table?: Name, unique?: boolean, approximate?: boolean): Promise<ResultSet>

  /** The privileges on tables, views and sequences, with those that an owner has by default. */
  getTablePrivileges(catalog?: Name, schemaPattern?: Pattern, tablePattern?: Pattern): Promise<ResultSet>
  /** The privileges on columns, whether granted on the column or on its whole table. */
  getColumnPrivileges(catalog?: Name, schema?: Name, table?: Name, columnPattern?: Pattern): Promise<ResultSet>

  /** Procedures. `SPECIFIC_NAME` tells overloads apart. */
  getProcedures(catalog?: Name, schemaPattern?: Pattern, procedurePattern?: Pattern): Promise<ResultSet>
  /** The parameters of procedures. One without a name is called `$1`, `$2` and so on. */
  getProcedureColumns(
    catalog?: Name,
    schemaPattern?: Pattern,
    procedurePattern?: Pattern,
    columnPattern?: Pattern,
  ): Promise<ResultSet>
  /** Functions, without aggregates and window functions. `SPECIFIC_NAME` tells overloads apart. */
  getFunctions(catalog?: Name, schemaPattern?: Pattern, functionPattern?: Pattern): Promise<ResultSet>
  /** Each function's return value, then its parameters, then the columns of the table that it returns. */
  getFunctionColumns(
    catalog?: Name,
    schemaPattern?: Pattern,
    functionPattern?: Pattern,
    columnPattern?: Pattern,
  ): Promise<ResultSet>

  /** The types that a column can have, without the row types of tables. The best match for a code comes first. */
  getTypeInfo(): Promise<ResultSet>
  /**
   * Domains (`Types.DISTINCT`) and composite types (`Types.STRUCT`), or only those whose code is in `types`.
   * `typePattern` may be qualified, as in `shop.price`, and then stands for the first two arguments too.
   */
  getUDTs(
    catalog?: Name,
    schemaPattern?: Pattern,
    typePattern?: Pattern,
    types?: readonly number[] | null,
  ): Promise<ResultSet>
  /** The attributes of composite types. */
  getAttributes(
    catalog?: Name,
    schemaPattern?: Pattern,
    typePattern?: Pattern,
    attributePattern?: Pattern,
  ): Promise<ResultSet>
  /** The domains that are built on another user-defined type, each with that type. */
  getSuperTypes(catalog?: Name, schemaPattern?: Pattern, typePattern?: Pattern): Promise<ResultSet>
  /** The properties that `Connection.setClientInfo` takes. */
  getClientInfoProperties(): Promise<ResultSet>
}
