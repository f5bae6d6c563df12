/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _TM_MAIN_H
#define _TM_MAIN_H

#include <linux/workqueue.h>

/* Module parameters.  Root may write them at any time. */
extern unsigned int tm_grace_us;
extern unsigned int tm_max_log_kb;
extern unsigned int tm_max_user_contexts;
extern unsigned int tm_max_user_kb;

/* Sweeps domains; frees them.  Freeing waits for sweeps, so it has its own. */
extern struct workqueue_struct *tm_wq;
extern struct workqueue_struct *tm_free_wq;

#endif /* _TM_MAIN_H */
