/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _TM_ADMISSION_H
#define _TM_ADMISSION_H

#include "context.h"

/* Whether a member that goes to sleep, or away, should leave its CPU to a parked one. */
static inline bool tm_admission_is_due(struct tm_domain *domain)
{
	/* No barrier: one that is missed comes back after its turn. */
	return waitqueue_active(&domain->calm) && !tm_get(&domain->sched->nr_stalled);
}

void tm_admit_next(struct tm_domain *domain);
void tm_wait_for_admission(struct tm_domain *domain);
void tm_join_crowd(struct tm_context *ctx, struct tm_context *owner);
void tm_leave_crowd(struct tm_context *ctx);

#endif /* _TM_ADMISSION_H */
