import { SQLException } from '../../api/errors/sql-exception.js'
import { XAException } from '../../api/errors/xa-exception.js'
import { Xid, type XidLike } from '../../api/xid.js'
import { messageOf } from '../../wire/error-context.js'

/** The branch's id on the server. */
export function gidOf(xid: XidLike): string {
  const given = xid as Partial<XidLike> | null | undefined
  const getters = [typeof given?.getFormatId, typeof given?.getGlobalTransactionId, typeof given?.getBranchQualifier]
  if (getters.some((kind) => kind !== 'function')) throw invalid('Expected an Xid')
  return new Xid(xid.getFormatId(), xid.getGlobalTransactionId(), xid.getBranchQualifier()).toString()
}

export function invalid(message: string): XAException {
  return new XAException(message, XAException.XAER_INVAL, '22023')
}

export function outOfOrder(message: string): XAException {
  return new XAException(message, XAException.XAER_PROTO, '25000')
}

export function unknownBranch(gid: string, where: string): XAException {
  return new XAException(`There is no branch ${gid} ${where}`, XAException.XAER_NOTA, '42704')
}

/** Keeps the state and the server's fields of the cause. */
export function causedBy(cause: unknown, errorCode: number, context: string): XAException {
  const known = cause instanceof SQLException ? cause : undefined
  return new XAException(`${context}: ${messageOf(cause)}`, errorCode, known?.sqlState, { ...known?.toJSON(), cause })
}

export function stateOf(error: unknown): string {
  return error instanceof SQLException ? error.sqlState : ''
}

/** The code for a branch that the server rolled back because of this error. */
export function rollbackCode(error: unknown, otherwise: number): number {
  const state = stateOf(error)
  if (state === '40P01') return XAException.XA_RBDEADLOCK
  if (state === '40001') return XAException.XA_RBTRANSIENT
  return state.startsWith('23') ? XAException.XA_RBINTEGRITY : otherwise
}
