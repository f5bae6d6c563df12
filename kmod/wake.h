/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _TM_WAKE_H
#define _TM_WAKE_H

#include "context.h"

void tm_moved(struct tm_context *ctx, u32 step);
void tm_wake_watchers(struct tm_context *ctx);
int tm_wake_all(struct tm_context *ctx);

#endif /* _TM_WAKE_H */
