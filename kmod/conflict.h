/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _TM_CONFLICT_H
#define _TM_CONFLICT_H

#include "context.h"

int tm_wait(struct tm_context *ctx, const struct tm_request *req);
int tm_acquire(struct tm_context *ctx, struct tm_request *req, u32 flags);
int tm_wait_for(struct tm_context *ctx, const struct tm_wait_args *args);

#endif /* _TM_CONFLICT_H */
