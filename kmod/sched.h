/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _TM_SCHED_H
#define _TM_SCHED_H

#include "context.h"

int tm_sched_attach(struct tm_context *ctx);
void tm_sched_detach(struct tm_context *ctx);
void tm_sched_prune(void);
struct tm_context *tm_sched_current(const struct tm_file *file);
bool tm_sched_is_dead(struct tm_context *ctx);
void tm_sched_fence(struct tm_context *ctx);
void tm_sched_withdraw(struct tm_context *ctx);

#endif /* _TM_SCHED_H */
