/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _TM_QUOTA_H
#define _TM_QUOTA_H

#include <linux/types.h>

struct tm_user;

/* What one object costs its creator.  Its holder serializes access. */
struct tm_charge {
	struct tm_user *user;
	unsigned int contexts;
	size_t bytes;
};

int tm_charge(struct tm_charge *charge, unsigned int contexts, size_t bytes);
void tm_uncharge(struct tm_charge *charge);

#endif /* _TM_QUOTA_H */
