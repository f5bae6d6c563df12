/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _TM_REVOKE_H
#define _TM_REVOKE_H

#include "context.h"

#define TM_NEVER	U64_MAX

u64 tm_revoke_due(struct tm_context *owner, u32 serial);
int tm_revoke(struct tm_context *owner, u32 serial);
int tm_revoke_dead(struct tm_context *ctx);
int tm_revoke_self(struct tm_context *ctx);
int tm_revoke_acknowledge(struct tm_context *ctx);
int tm_relock(struct tm_context *ctx);

/* For the owner, with the context locked. */
static inline bool tm_is_revoked(const struct tm_context *ctx)
{
	return ctx->phase != TM_PHASE_LIVE || READ_ONCE(ctx->self.log->revoked);
}

#endif /* _TM_REVOKE_H */
