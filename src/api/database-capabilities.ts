/** The answers of `DatabaseMetaData` that are the same for every server and user. None touches the network. */
export interface DatabaseCapabilities {
  /** `PostgreSQL`. */
  getDatabaseProductName(): string
  /** `pgdbc`. */
  getDriverName(): string
  /** The package's version. */
  getDriverVersion(): string
  /** The first number of the package's version. */
  getDriverMajorVersion(): number
  /** The second number of the package's version. */
  getDriverMinorVersion(): number
  /** 4, for JDBC 4.3. */
  getJDBCMajorVersion(): number
  /** 3, for JDBC 4.3. */
  getJDBCMinorVersion(): number
  /** `sqlStateSQL`: errors carry the SQL standard's states. */
  getSQLStateType(): number
  /** False: the server keeps the data. */
  usesLocalFiles(): boolean
  /** False: the server keeps the data. */
  usesLocalFilePerTable(): boolean

  /** `database`. */
  getCatalogTerm(): string
  /** `schema`. */
  getSchemaTerm(): string
  /** `function`. */
  getProcedureTerm(): string
  /** The dot. */
  getCatalogSeparator(): string
  /** True: a full name starts with the database. */
  isCatalogAtStart(): boolean
  /** The double quote. */
  getIdentifierQuoteString(): string
  /** `$`, which may follow the first character of an unquoted name. Non-ASCII letters are allowed too. */
  getExtraNameCharacters(): string
  /** The backslash, which makes `%`, `_` or itself literal in a pattern. */
  getSearchStringEscape(): string
  /** True: unquoted names are folded to lower case. */
  storesLowerCaseIdentifiers(): boolean
  /** False: unquoted names are folded to lower case. */
  storesUpperCaseIdentifiers(): boolean
  /** False: unquoted names are folded to lower case. */
  storesMixedCaseIdentifiers(): boolean
  /** False: letter case does not tell unquoted names apart. */
  supportsMixedCaseIdentifiers(): boolean
  /** False: quoted names are not folded. */
  storesLowerCaseQuotedIdentifiers(): boolean
  /** False: quoted names are not folded. */
  storesUpperCaseQuotedIdentifiers(): boolean
  /** False: this asks whether quoted names also ignore letter case. */
  storesMixedCaseQuotedIdentifiers(): boolean
  /** True: quoted names keep their letter case, and it tells them apart. */
  supportsMixedCaseQuotedIdentifiers(): boolean
  /** False: a statement cannot reach another database. */
  supportsCatalogsInDataManipulation(): boolean
  /** False: a statement cannot reach another database. */
  supportsCatalogsInIndexDefinitions(): boolean
  /** False: a statement cannot reach another database. */
  supportsCatalogsInPrivilegeDefinitions(): boolean
  /** False: a statement cannot reach another database. */
  supportsCatalogsInProcedureCalls(): boolean
  /** False: a statement cannot reach another database. */
  supportsCatalogsInTableDefinitions(): boolean
  /** True: a query may name a table's schema. */
  supportsSchemasInDataManipulation(): boolean
  /** True: CREATE INDEX may name the table's schema. */
  supportsSchemasInIndexDefinitions(): boolean
  /** True: GRANT may name an object's schema. */
  supportsSchemasInPrivilegeDefinitions(): boolean
  /** True: a call may name the routine's schema. */
  supportsSchemasInProcedureCalls(): boolean
  /** True: CREATE TABLE may name the schema. */
  supportsSchemasInTableDefinitions(): boolean

  /** True: an operator given NULL yields NULL. */
  nullPlusNonNullIsNull(): boolean
  /** True: NULL sorts last when ascending and first when descending. */
  nullsAreSortedHigh(): boolean
  /** False: NULL sorts high. */
  nullsAreSortedLow(): boolean
  /** False: where NULL sorts depends on the direction. */
  nullsAreSortedAtStart(): boolean
  /** False: where NULL sorts depends on the direction. */
  nullsAreSortedAtEnd(): boolean
  /** True: SQL-92's entry level is met. */
  supportsANSI92EntryLevelSQL(): boolean
  /** False: PostgreSQL does not claim that level. */
  supportsANSI92IntermediateSQL(): boolean
  /** False: PostgreSQL does not claim that level. */
  supportsANSI92FullSQL(): boolean
  /** True: ODBC's minimum grammar is accepted. */
  supportsMinimumSQLGrammar(): boolean
  /** False: ODBC's core grammar is not claimed in full. */
  supportsCoreSQLGrammar(): boolean
  /** False: ODBC's extended grammar is not claimed in full. */
  supportsExtendedSQLGrammar(): boolean
  /** True: ALTER TABLE can add a column. */
  supportsAlterTableWithAddColumn(): boolean
  /** True: ALTER TABLE can drop a column. */
  supportsAlterTableWithDropColumn(): boolean
  /** True: a column can be NOT NULL. */
  supportsNonNullableColumns(): boolean
  /** True: there are defaults, checks, and primary and foreign keys. */
  supportsIntegrityEnhancementFacility(): boolean
  /** True: AS names a result column. */
  supportsColumnAliasing(): boolean
  /** True: a table can have an alias. */
  supportsTableCorrelationNames(): boolean
  /** False: an alias need not differ from the table's name. */
  supportsDifferentTableCorrelationNames(): boolean
  /** True: ORDER BY takes expressions. */
  supportsExpressionsInOrderBy(): boolean
  /** True: ORDER BY may use columns that are not selected. */
  supportsOrderByUnrelated(): boolean
  /** True: there is GROUP BY. */
  supportsGroupBy(): boolean
  /** True: GROUP BY may use columns that are not selected. */
  supportsGroupByUnrelated(): boolean
  /** True: GROUP BY may add columns to those that are selected. */
  supportsGroupByBeyondSelect(): boolean
  /** True: LIKE takes ESCAPE and `{escape}`. */
  supportsLikeEscapeClause(): boolean
  /** True: there are outer joins. */
  supportsOuterJoins(): boolean
  /** True, as full outer joins imply. */
  supportsLimitedOuterJoins(): boolean
  /** True: outer joins may be full and nested. */
  supportsFullOuterJoins(): boolean
  /** True: a subquery may refer to the outer query. */
  supportsCorrelatedSubqueries(): boolean
  /** True: a subquery may be compared. */
  supportsSubqueriesInComparisons(): boolean
  /** True: EXISTS takes a subquery. */
  supportsSubqueriesInExists(): boolean
  /** True: IN takes a subquery. */
  supportsSubqueriesInIns(): boolean
  /** True: ANY and ALL take a subquery. */
  supportsSubqueriesInQuantifieds(): boolean
  /** True: there is UNION. */
  supportsUnion(): boolean
  /** True: there is UNION ALL. */
  supportsUnionAll(): boolean
  /** True: SELECT can lock rows with FOR UPDATE. */
  supportsSelectForUpdate(): boolean
  /** True: UPDATE takes `WHERE CURRENT OF` a named cursor. */
  supportsPositionedUpdate(): boolean
  /** True: DELETE takes `WHERE CURRENT OF` a named cursor. */
  supportsPositionedDelete(): boolean

  /** True: there are transactions. */
  supportsTransactions(): boolean
  /** True: each connection has its own transaction. */
  supportsMultipleTransactions(): boolean
  /** True: see `Connection.setSavepoint`. */
  supportsSavepoints(): boolean
  /** True: a transaction may change both schema and data. */
  supportsDataDefinitionAndDataManipulationTransactions(): boolean
  /** False: a transaction may change the schema too. */
  supportsDataManipulationTransactionsOnly(): boolean
  /** False: a schema change can be rolled back. */
  dataDefinitionCausesTransactionCommit(): boolean
  /** False: a schema change takes effect inside a transaction. */
  dataDefinitionIgnoredInTransactions(): boolean
  /** `CLOSE_CURSORS_AT_COMMIT`, the holdability of a new connection. */
  getResultSetHoldability(): number
  /** False: only a result that asks for `HOLD_CURSORS_OVER_COMMIT` is sure to stay open. */
  supportsOpenCursorsAcrossCommit(): boolean
  /** False: a rollback ends the transaction's cursors. */
  supportsOpenCursorsAcrossRollback(): boolean
  /** True: a statement outlives a commit. */
  supportsOpenStatementsAcrossCommit(): boolean
  /** True: a statement outlives a rollback. */
  supportsOpenStatementsAcrossRollback(): boolean
  /** False: in auto-commit, one statement's failure leaves other results readable. */
  autoCommitFailureClosesAllResultSets(): boolean

  /** True: see `executeBatch`. */
  supportsBatchUpdates(): boolean
  /** True: see `getGeneratedKeys`. */
  supportsGetGeneratedKeys(): boolean
  /** True: the columns that are asked for come back for every row written. */
  generatedKeyAlwaysReturned(): boolean
  /** True: one `execute` may give several results. */
  supportsMultipleResultSets(): boolean
  /** True: see `KEEP_CURRENT_RESULT`. */
  supportsMultipleOpenResults(): boolean
  /** True: each connection caches its prepared statements. */
  supportsStatementPooling(): boolean
  /** True: see `Connection.prepareCall`. */
  supportsStoredProcedures(): boolean
  /** True: `{call}` works for functions too. */
  supportsStoredFunctionsUsingCallSyntax(): boolean
  /** True: a callable statement takes parameter names. */
  supportsNamedParameters(): boolean
  /** True: a `refcursor` is read as a ResultSet. */
  supportsRefCursors(): boolean
  /** False: there are no sharding keys. */
  supportsSharding(): boolean
  /** True: writing to the Blob or Clob of a `bytea` or `text` changes a copy. A large object changes in place. */
  locatorsUpdateCopy(): boolean
  /** `ROWID_VALID_OTHER`: a `ctid` holds until its row is updated or its table rewritten. */
  getRowIdLifetime(): string
  /** False: `getTables` also lists indexes, and tables that the user may not read. */
  allTablesAreSelectable(): boolean

  /** 1600. */
  getMaxColumnsInTable(): number
  /** 1664. */
  getMaxColumnsInSelect(): number
  /** 1664, which is shared with the select list. */
  getMaxColumnsInGroupBy(): number
  /** 1664, which is shared with the select list. */
  getMaxColumnsInOrderBy(): number
  /** 0: no fixed limit. */
  getMaxTablesInSelect(): number
  /** 0: any number of statements can be open. */
  getMaxStatements(): number
  /** 0: no limit but the gigabyte of a protocol message. */
  getMaxStatementLength(): number
  /** 0: no limit but the statement's. */
  getMaxCharLiteralLength(): number
  /** 0: no limit but the statement's. */
  getMaxBinaryLiteralLength(): number
  /** 0: the limit depends on the kind of index and on how well a key compresses. */
  getMaxIndexLength(): number
  /** One gigabyte, the most that the server sends as one row. */
  getMaxRowSize(): number
  /** False: large objects are stored apart from the row. */
  doesMaxRowSizeIncludeBlobs(): boolean
  /** The bytes in the largest large object, about 4 TB. */
  getMaxLogicalLobSize(): number
}
