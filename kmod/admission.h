/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _TM_ADMISSION_H
#define _TM_ADMISSION_H

#include "context.h"

void tm_wait_for_admission(struct tm_domain *domain);
void tm_join_crowd(struct tm_context *ctx, struct tm_context *owner);
void tm_leave_crowd(struct tm_context *ctx);

#endif /* _TM_ADMISSION_H */
