/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _TM_TRANSACTION_H
#define _TM_TRANSACTION_H

#include "context.h"

int tm_begin(struct tm_context *ctx, const struct tm_begin_args *args);
int tm_commit(struct tm_context *ctx, const struct tm_end_args *args);
int tm_abort(struct tm_context *ctx, const struct tm_end_args *args);

int tm_enter(struct tm_context *ctx);
int tm_unwind(struct tm_context *ctx, const struct tm_marks *marks, bool keep_reads);
int tm_roll_back(struct tm_context *ctx, u64 *reason);
void tm_forget_age(struct tm_context *ctx);

#endif /* _TM_TRANSACTION_H */
