/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _TM_LOG_H
#define _TM_LOG_H

#include "context.h"

int tm_log_create(struct tm_context *ctx, u64 size);
void tm_log_destroy(struct tm_context *ctx);

struct tm_marks tm_log_top(const struct tm_context *ctx);
int tm_log_sign(struct tm_context *ctx, u32 slot);
int tm_log_take(struct tm_context *ctx, const struct tm_request *req, u64 entry);
int tm_log_record(struct tm_context *ctx, u64 key, const u8 *old, size_t size, u32 flags);

int tm_log_undo(struct tm_context *ctx, u32 *top, u32 mark);
int tm_log_release(struct tm_context *ctx, u32 *top, u32 mark, bool keep_reads);
void tm_log_release_token(struct tm_context *ctx);
int tm_log_unsign(struct tm_context *ctx, u32 mark);

#endif /* _TM_LOG_H */
